"""How output layers look and what they are called."""

from .delivery import deliver

__all__ = ["deliver"]
