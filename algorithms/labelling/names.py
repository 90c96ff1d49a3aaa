"""The names of classes in a merged sample, so that its reports need not be told them again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ...core import labels
from ...core.strata.raster.classes import BUFFER, CROSS
from ...core.values import is_missing
from ..convert.cells import Cells
from ..reading import Table
from .columns import Legend

REFERENCE = ("reference", "ref_name")
DRAWN = ("map_class", "map_name")


def as_code(value: Any) -> Any:
    """A raster of single precision holds the code 3.1 as 3.0999999."""
    return float(f"{value:.7g}") if isinstance(value, float) and value % 1 else value


def _texts(sample: Table, name: str) -> list[str]:
    field = sample.layer.find_field(name)
    cells = sample.values(field) if field else [None] * len(sample)
    return ["" if is_missing(cell) else labels.label(cell) for cell in map(as_code, cells)]


def stored(sample: Table, fields: tuple[str, str]) -> dict[str, str]:
    """By code, its commonest name: a code that was corrected by hand has its old one beside it."""
    pairs = Counter(zip(*(_texts(sample, name) for name in fields))).most_common()
    return {code: name for (code, name), _ in reversed(pairs) if code and name not in ("", code)}


def columns(sample: Table, legend: Legend, references: Sequence[str | None]) -> dict[str, Cells]:
    """`ref_name`, and `map_name` if the legend adds to it."""
    names = stored(sample, REFERENCE)
    names.update({one.code: one.name for one in legend.classes if one.name != one.code})
    new = {REFERENCE[1]: Cells(str, [names.get(code or "") for code in references])}
    own = stored(sample, DRAWN)
    # The codes of such strata are not those of the legend, even where the numbers are the same.
    if any(name.startswith(BUFFER) or CROSS in name for name in own.values()):
        return new
    names.update(own)
    codes, old = (_texts(sample, name) for name in DRAWN)
    filled = [names.get(code, was) if was in ("", code) else was for code, was in zip(codes, old)]
    if filled != old:
        new[DRAWN[1]] = Cells(str, [name or None for name in filled])
    return new
