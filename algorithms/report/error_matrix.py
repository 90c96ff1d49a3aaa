"""The map's classes against those on the ground."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Callable

from ...core.estimation import Accuracy
from .page import Part, Table

# More columns do not fit on a page.
_MOST_CLASSES, _MOST_WITH_TWO_DECIMALS, _MOST_LETTERS_ACROSS = 18, 14, 75
_MAP, _GROUND = "On the map", "On the ground (reference)"
_ADVICE = "Accuracies come from the shares, because sites can differ in how much they stand for."


def fits_a_page(accuracy: Accuracy) -> bool:
    return len(accuracy.classes) <= _MOST_CLASSES


def error_matrix(accuracy: Accuracy, titles: Mapping[str, str]) -> list[Part]:
    names = [titles[label] for label in accuracy.classes]
    counts, percent = accuracy.counts, 100 * accuracy.proportions
    if not fits_a_page(accuracy):
        cells = [
            [names[i], names[j], f"{counts[i, j]:,}", _percent(percent[i, j], 2)]
            for i, j in zip(*counts.nonzero())
        ]
        note = f"Pairs that the sample did not meet are left out. {_ADVICE}"
        return [Table([_MAP, _GROUND, "Sites", "Estimated share (%)"], cells, 2, note)]
    decimals = 2 if len(names) <= _MOST_WITH_TWO_DECIMALS else 1
    return [
        "Each row is a class on the map, and each column what was found there. In the marked "
        "cells, the map is right.",
        _matrix(names, counts, "{:,}".format, "Number of sites"),
        _matrix(
            names,
            percent,
            lambda share: _percent(share, decimals),
            "Estimated share of all that is mapped (%)",
            _ADVICE,
        ),
    ]


def _matrix(
    names: list[str], cells: Any, text: Callable[[Any], str], caption: str, note: str = ""
) -> Table:
    rows = [
        [name, *map(text, [*row, row.sum()])]
        for name, row in zip([*names, "All"], [*cells, cells.sum(axis=0)])
    ]
    across = sum(max(5, *map(len, name.split() or [""])) for name in names)
    return Table(
        [_MAP, *names, "All"],
        rows,
        note=note,
        caption=caption,
        over=[("", 1), (_GROUND, len(names)), ("", 1)],
        diagonal=len(names),
        upright=across > _MOST_LETTERS_ACROSS and max(map(len, names)) > 3,
    )


def _percent(value: float, decimals: int) -> str:
    least = 10**-decimals
    return "0" if value == 0 else f"<{least:g}" if value < least / 2 else f"{value:.{decimals}f}"
