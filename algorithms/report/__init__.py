"""Results as self-contained HTML pages. Nothing here computes a statistic."""

from .accuracy import accuracy_headline, accuracy_page
from .comparison import comparison_headline, comparison_page
from .estimates import estimates_page, headline
from .grid import grid_headline, grid_page
from .plans import size_headline, size_page, two_stage_headline, two_stage_page
from .setting import Setting
from .validation import validation_headlines, validation_page

__all__ = [
    "Setting",
    "accuracy_headline",
    "accuracy_page",
    "comparison_headline",
    "comparison_page",
    "estimates_page",
    "grid_headline",
    "grid_page",
    "headline",
    "size_headline",
    "size_page",
    "two_stage_headline",
    "two_stage_page",
    "validation_headlines",
    "validation_page",
]
