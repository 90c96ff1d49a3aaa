"""Results as self-contained HTML pages. Nothing here computes a statistic."""

from .estimates import estimates_page, headline
from .plans import size_headline, size_page, two_stage_headline, two_stage_page
from .setting import Setting

__all__ = [
    "Setting",
    "estimates_page",
    "headline",
    "size_headline",
    "size_page",
    "two_stage_headline",
    "two_stage_page",
]
