"""How many units to draw, and where."""

from .allocation import Plan, allocate

__all__ = ["Plan", "allocate"]
