"""Between the draw and the estimate: what crews and labellers get, and what they bring back."""

from . import absence as absence
from . import gaps as gaps
from . import limits as limits
from . import places as places
from . import repeated as repeated
