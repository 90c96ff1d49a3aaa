"""Results as self-contained HTML pages. Nothing here computes a statistic."""

from .accuracy import accuracy_answers, accuracy_page
from .accuracy_plan import AccuracyPlanReport
from .comparison import allocation_remark, comparison_headline, comparison_page
from .distribution import distribution_headline, distribution_page
from .estimates import estimates_page, headline
from .grid import grid_headline, grid_page
from .labelling import LabelTally, label_headlines, labels_page, with_labels
from .page import Page, over_time, render
from .panels import panels_headlines, panels_page
from .setting import Setting
from .size_plan import Asked, size_answers, size_page
from .small_areas import AreaReport
from .trend import trend_headline, trend_page
from .two_stage_plan import two_stage_headline, two_stage_page
from .units import belies_totals
from .validation import validation_headlines, validation_page

__all__ = [
    "AccuracyPlanReport",
    "AreaReport",
    "Asked",
    "LabelTally",
    "Page",
    "Setting",
    "accuracy_answers",
    "accuracy_page",
    "allocation_remark",
    "belies_totals",
    "comparison_headline",
    "comparison_page",
    "distribution_headline",
    "distribution_page",
    "estimates_page",
    "grid_headline",
    "grid_page",
    "headline",
    "label_headlines",
    "labels_page",
    "over_time",
    "panels_headlines",
    "panels_page",
    "render",
    "size_answers",
    "size_page",
    "trend_headline",
    "trend_page",
    "two_stage_headline",
    "two_stage_page",
    "validation_headlines",
    "validation_page",
    "with_labels",
]
