"""What a sample carries: its design, the columns that store it, and the variance it implies."""

from .columns import from_columns, to_columns
from .declare import declare, declare_two_stage
from .model import Design, Kind, Measure, Status, Strata
from .variance import covariance
from .variogram import Variogram

__all__ = [
    "Design",
    "Kind",
    "Measure",
    "Status",
    "Strata",
    "Variogram",
    "covariance",
    "declare",
    "declare_two_stage",
    "from_columns",
    "to_columns",
]
