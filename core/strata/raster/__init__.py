"""Strata of pixels. A first pass finds a `Scheme`, and a second applies it, both block by block."""

from ...geometry.alignment import aligned as aligned
from . import buffer_note as buffer_note
from .breaks import by_breaks as by_breaks
from .classes import Legend as Legend
from .classes import buffered as buffered
from .classes import crossed as crossed
from .clusters import by_clusters as by_clusters
from .scheme import Scheme as Scheme
from .scheme import Summary as Summary
from .scheme import apply as apply
from .stack import NoPixels as NoPixels
from .stack import Stack as Stack
