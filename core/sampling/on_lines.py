"""Points on lines, uniform along their true length: simple random, systematic or balanced."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Floats, Geometries, Ints, expand_ranges
from ..design import Design, Kind, Measure, Strata
from ..design.adjustments.reserves import hold_back
from ..design.variance.smooth import candidates_per_point
from ..errors import QuadratError, counted, quoted
from ..geometry import lines
from ..labels import Groups
from ..progress import Progress, part, silent
from ..values import RowNamer, name_rows, row_number
from .balanced import balanced
from .sample import Sizes, checked_sizes, lonely_warnings, reserves_by_stratum

_POINTS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class LineSample:
    points: Floats
    """x and y in the CRS of the lines."""
    line: Ints
    """The one that each point is on."""
    design: Design
    warnings: tuple[str, ...]


class Lines:
    """A population of lines in `crs`, each with its stratum."""

    def __init__(
        self,
        shapes: Geometries,
        strata: Groups,
        crs: str,
        name_row: RowNamer = row_number,
        progress: Progress = silent,
    ) -> None:
        segments, self.warnings = lines.segments_of(shapes), list[str]()
        if not len(segments.owner):
            raise QuadratError("no line has a length. Check the geometry.")
        if len(rows := np.flatnonzero(np.bincount(segments.owner, minlength=len(shapes)) == 0)):
            self.warnings.append(
                f"there is no length in {counted(len(rows), 'feature')}: "
                f"{name_rows(rows, name_row)}."
            )
        if (repeated := lines.repeats(segments)).any():
            again, metres = lines.measured(segments.take(repeated), crs)
            self.warnings.append(
                f"{metres.sum() / 1000:,.4g} km of {name_rows(np.unique(again.owner), name_row)} "
                "run exactly along an earlier line. Such a stretch counts once, with the earlier "
                "line's stratum and attributes."
            )
            segments = segments.take(~repeated)
        kept = np.unique(strata.codes[segments.owner])
        self.labels = tuple(strata.labels[code] for code in kept)
        if gone := [label for label in strata.labels if label not in self.labels]:
            self.warnings.append(f"stratum {quoted(gone)} has no length, so it gets no point.")
        stratum = np.searchsorted(kept, strata.codes)
        self._chain = lines.Chain(segments, stratum, len(kept), crs, progress)
        self.lengths = self._chain.lengths
        """In metres."""

    def simple(self, sizes: Sizes, *, reserves: int = 0, rng: np.random.Generator) -> LineSample:
        drawn = checked_sizes(self.labels, sizes)
        spare = reserves_by_stratum(reserves, drawn)
        stratum = np.repeat(np.arange(len(drawn)), drawn + spare)
        return self._sample(Kind.SIMPLE, stratum, rng.random(len(stratum)), spare)

    def systematic(self, sizes: Sizes, *, rng: np.random.Generator) -> LineSample:
        """At equal steps along each stratum's lines, from a random start."""
        drawn = checked_sizes(self.labels, sizes)
        stratum, place = expand_ranges(np.zeros_like(drawn), drawn)
        share = (place + rng.random(len(drawn))[stratum]) / drawn[stratum]
        order = np.arange(1.0, len(stratum) + 1)
        return self._sample(Kind.LIST, stratum, share, np.zeros_like(drawn), order=order)

    def balanced(
        self,
        sizes: Sizes,
        in_metres: Callable[[Floats], Floats],
        *,
        reserves: int = 0,
        rng: np.random.Generator,
        progress: Progress = silent,
    ) -> LineSample:
        """A balanced choice among a random point in each of many equal stretches.

        `in_metres` puts points of the lines on a plane.
        """
        drawn = checked_sizes(self.labels, sizes)
        spare, stretches = reserves_by_stratum(reserves, drawn), candidates_per_point(drawn) * drawn
        stratum, place = expand_ranges(np.zeros_like(drawn), stretches)
        share = (place + rng.random(len(place))) / stretches[stratum]
        candidates, further = Groups(self.labels, stratum), np.repeat(np.arange(len(drawn)), spare)
        stratum, share = np.append(stratum, further), np.append(share, rng.random(len(further)))
        points = np.empty((len(share), 2))
        for start in range(0, len(share), _POINTS_AT_ONCE):
            progress(0.15 * start / len(share))
            some = slice(start, start + _POINTS_AT_ONCE)
            points[some] = self._chain.at(stratum[some], share[some])[0]
        position, planned = in_metres(points), dict(zip(self.labels, drawn))
        step = part(progress, 0.15, 1)
        chosen = balanced(candidates, planned, position[: len(place)], rng=rng, progress=step)
        rows = np.append(chosen.index, np.arange(len(place), len(share)))
        rows = rows[np.argsort(stratum[rows], kind="stable")]
        x, y = position[rows].T
        return self._sample(Kind.BALANCED, stratum[rows], share[rows], spare, x=x, y=y)

    def _sample(
        self, kind: Kind, stratum: Ints, share: Floats, spare: Ints, **arrays: Floats
    ) -> LineSample:
        drawn = np.bincount(stratum)
        strata, weight = Strata(self.labels, self.lengths, drawn), (self.lengths / drawn)[stratum]
        design = hold_back(
            Design(kind, Measure.LENGTH, strata, stratum, weight, arrays=arrays), spare
        )
        return LineSample(*self._chain.at(stratum, share), design, lonely_warnings(design))
