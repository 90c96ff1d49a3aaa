"""What a field crew can enter in q_status."""

from __future__ import annotations

import numpy as np

from . import labels
from .arrays import Ints, Values
from .errors import QuadratError
from .values import RowNamer, is_missing

WORDS = ("", "done", "missed", "outside")
"""In the order of `design.Status`."""


def parse(values: Values, name_row: RowNamer) -> Ints:
    """Each row's place in `WORDS`.

    >>> parse([None, "NA", " Done", "outside"], str).tolist()
    [0, 0, 1, 3]
    """
    groups = labels.group(values)
    words = ["" if t == labels.EMPTY or is_missing(t) else t.casefold() for t in groups.labels]
    for code, word in enumerate(words):
        if word not in WORDS:
            raise QuadratError(
                f"{name_row(int(np.argmax(groups.codes == code)))} holds '{groups.labels[code]}', "
                "which is no status. Enter done, missed or outside, or leave it empty."
            )
    return np.array([WORDS.index(word) for word in words], dtype=int)[groups.codes]


def spelled(values: Values, name_row: RowNamer) -> list[str | None]:
    """Each row's word as it is stored."""
    return [WORDS[place] or None for place in parse(values, name_row)]
