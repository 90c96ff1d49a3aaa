"""What a raster of strata with a buffer remembers of the map that it was made from."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats

KEY = "QUADRAT_BUFFER"
"""Of the file's metadata."""


class BufferNote(NamedTuple):
    code: int
    """The buffer's pixel value."""
    around: Sequence[int]
    """Those of the strata that it surrounds."""
    classes: dict[int, float]
    """The map's class for each other pixel value."""
    file: str
    band: int

    @property
    def text(self) -> str:
        return json.dumps(self._asdict())

    @classmethod
    def read(cls, text: str | None) -> BufferNote | None:
        try:
            code, around, classes, file, band = map(json.loads(text or "").get, cls._fields)
            known = {int(key): float(value) for key, value in classes.items()}
            return cls(int(code), [int(one) for one in around], known, str(file), int(band))
        except (AttributeError, TypeError, ValueError):
            return None

    def fits(self, strata: Floats, mapped: Floats) -> bool:
        """Whether pixels of these strata can have had these classes on the map."""
        inside = strata == self.code
        own = [self.classes.get(code, np.nan) for code in strata[~inside].tolist()]
        others = [value for code, value in self.classes.items() if code not in self.around]
        return bool((mapped[~inside] == own).all() and np.isin(mapped[inside], others).all())
