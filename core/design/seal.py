"""The column q_check: each row's exact weight, and a checksum of the counts behind it.

It is text, which a spreadsheet neither rounds nor reformats. So rounded weights can be restored,
and edits be noticed, in any design.
"""

from __future__ import annotations

import re
import zlib

import numpy as np

from .. import labels
from ..arrays import Floats, Ints, Values
from .model import Design, required_arrays

_SEAL = re.compile(r"w([0-9.e+-]{1,30})k([0-9]{1,4})")
_PRIME = 9973


def checksums(design: Design) -> Ints:
    """Part of the stored format: the terms and their order never change."""
    by_stratum = (design.strata.drawn, design.strata.psus)
    terms = [None if v is None else v[design.stratum] for v in by_stratum] + [design.reserve]
    for array in ("psu", "psu_size", "psu_drawn", "order"):
        terms.append(getattr(design, array) if array in required_arrays(design.kind) else None)
    name = f"{design.kind.value}-{design.measure.value}"
    total = np.full(len(design), zlib.crc32(name.encode()) % _PRIME, dtype=np.int64)
    for term in terms:
        whole = 0 if term is None else np.nan_to_num(term).round() % _PRIME
        total = (total * 101 + whole).astype(np.int64) % _PRIME
    return total


def write(design: Design) -> Values:
    pairs, place = np.unique(design.weight + 1j * checksums(design), return_inverse=True)
    texts = [f"w{pair.real!r}k{pair.imag:.0f}" for pair in pairs.tolist()]
    return np.array(texts, dtype=object)[place]


def read(cells: Values) -> tuple[Floats, Floats]:
    """The weights and checksums; NaN where a cell is no seal."""
    seen: dict[str, tuple[float, float]] = dict.fromkeys(cells, (np.nan, np.nan))
    for cell in seen:
        if parts := _SEAL.fullmatch(labels.label(cell).lower()):
            try:
                seen[cell] = float(parts[1]), float(parts[2])
            except ValueError:
                continue
    weights, sums = np.array([seen[cell] for cell in cells]).T
    return weights, sums
