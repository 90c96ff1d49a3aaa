"""Strata cut from a variable that is known for every frame unit."""

from .stratify import Stratification, stratify

__all__ = ["Stratification", "stratify"]
