"""What a sample carries: its design, the columns that store it, and the variance it implies."""

from .columns import from_columns, to_columns
from .declare import declare, declare_two_stage
from .model import Design, Kind, Measure, Status
from .model import Strata as Strata
from .network import Network, declare_network
from .variance import covariance
from .variogram import Variogram
from .visits import network_from_columns, network_to_columns

# The other names above are for the algorithms, and may change.
__all__ = [
    "Design",
    "Kind",
    "Measure",
    "Network",
    "Status",
    "Variogram",
    "covariance",
    "declare",
    "declare_network",
    "declare_two_stage",
    "from_columns",
    "network_from_columns",
    "network_to_columns",
    "to_columns",
]
