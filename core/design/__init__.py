"""What a sample carries: its design, the columns that store it, and the variance it implies."""

from .columns import from_columns, to_columns
from .declare import declare
from .model import Design, Kind, Measure, Status, Strata
from .variance import covariance

__all__ = [
    "Design",
    "Kind",
    "Measure",
    "Status",
    "Strata",
    "covariance",
    "declare",
    "from_columns",
    "to_columns",
]
