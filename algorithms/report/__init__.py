"""Results as self-contained HTML pages. Nothing here computes a statistic."""

from .estimates import estimates_page, headline
from .setting import Setting

__all__ = ["Setting", "estimates_page", "headline"]
