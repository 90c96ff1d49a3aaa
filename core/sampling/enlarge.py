"""Adding to a sample. Further draws from the same strata pool with the first, as one draw.

Each function returns the whole enlarged sample: the earlier rows in their order, then the new.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import labels
from ..arrays import Floats, Ints, group_rows, group_sums
from ..design import Design, Kind, Measure, Status, Strata
from ..design.adjustments.reserves import hold_back
from ..design.variance.smooth import candidates_per_point
from ..errors import QuadratError, quoted
from ..geometry import points
from ..labels import Groups
from ..progress import Progress, part, silent
from . import gaps
from .area import PointSample, Zones, metres_per_unit
from .sample import Sample, lonely_warnings, reserves_by_stratum

KINDS = (
    Kind.SIMPLE,
    Kind.BALANCED,
    Kind.PPS_REPLACED,
    Kind.INVERSE_COST,
    Kind.CLUSTERS,
    Kind.CLUSTERS_BALANCED,
)
"""Those that can be enlarged."""


def in_strata(earlier: Design, names: Sequence[str]) -> Design:
    """The design with the labels and the order of the population's strata."""
    places = labels.match(names, earlier.strata.labels)
    if len(names) != len(earlier.strata.labels) or None in places:
        raise QuadratError(
            f"it was drawn in the strata {quoted(earlier.strata.labels)}, and this draw has "
            f"{quoted(names)}."
        )
    order = np.array(places)
    arrays = {k: v[order] for k, v in vars(earlier.strata).items() if isinstance(v, np.ndarray)}
    strata = replace(earlier.strata, labels=tuple(names), **arrays)
    return replace(earlier, strata=strata, stratum=np.argsort(order)[earlier.stratum])


@dataclass(frozen=True, eq=False)
class Growth:
    """What each stratum of a sample is to have."""

    earlier: Design
    main: Ints
    spare: Ints

    @classmethod
    def to(
        cls, earlier: Design, totals: Ints, reserves: int = 0, most: Ints | None = None
    ) -> Growth:
        """At least `totals` sites, and `reserves` unused reserves as far as `most` units allow."""
        main, count = np.maximum(totals, earlier.strata.drawn), len(totals)
        promoted = (main - earlier.strata.drawn) * _promotes(earlier)
        visited = ~(earlier.main | earlier.has_status(Status.OPEN) | earlier.known_outside)
        left, used = (
            np.maximum(np.bincount(earlier.stratum[rows], minlength=count) - promoted, 0)
            for rows in (~earlier.main, visited)
        )
        spare = np.maximum(left, used + reserves_by_stratum(reserves, main))
        return cls(earlier, main, spare if most is None else np.minimum(spare, most - main))

    @cached_property
    def rows(self) -> list[Ints]:
        """The earlier rows of each stratum."""
        return group_rows(self.earlier.stratum, len(self.main))

    @property
    def fresh(self) -> Ints:
        """How many rows each stratum gains."""
        return self.main + self.spare - np.bincount(self.earlier.stratum)

    @property
    def stratum(self) -> Ints:
        """Of every row."""
        return np.append(self.earlier.stratum, np.repeat(np.arange(len(self.main)), self.fresh))

    def design(self, whole: Strata, measure: Measure, weight: Floats, **arrays: Floats) -> Design:
        """`weight` is what each row would stand for if no row were a reserve."""
        earlier, stratum = self.earlier, self.stratum
        ranks = np.zeros(len(earlier)) if earlier.reserve is None else earlier.reserve
        turn = np.append(ranks, np.full(len(stratum) - len(earlier), np.inf))
        if not _promotes(earlier):
            # Before the earlier reserves, as far as they are needed for the main sample.
            needed = self.main - earlier.strata.drawn
            for rows, count in zip(group_rows(stratum[len(earlier) :], len(needed)), needed):
                turn[len(earlier) + rows[:count]] = 0
        order = np.argsort(turn, kind="stable")
        strata = replace(whole, drawn=self.main + self.spare)
        drawn = Design(earlier.kind, measure, strata, stratum, weight, arrays=arrays)
        return hold_back(drawn.take(order), self.spare).take(np.argsort(order))


def _promotes(earlier: Design) -> bool:
    """Reserves fall at random. Among evenly spread sites they would make the variance too small."""
    return not earlier.rules.spread


def simple(growth: Growth, frame: Groups, held: Ints, *, rng: np.random.Generator) -> Sample:
    """`held` is the frame unit of each earlier row."""
    picks = [
        rng.choice(free, count, replace=False)
        for free, count in zip(_free(frame, held), growth.fresh)
    ]
    share = 1 / frame.counts[frame.codes]
    return _of_units(growth, frame, np.concatenate([held, *picks]), share)


def with_replacement(
    growth: Growth, frame: Groups, held: Ints, size: Floats, *, rng: np.random.Generator
) -> Sample:
    """Draws in proportion to each unit's `size`."""
    share = size / group_sums(size, frame.codes, len(frame.labels))[frame.codes]
    picks = [rng.choice(rows, n, p=share[rows]) for rows, n in zip(frame.members, growth.fresh)]
    return _of_units(growth, frame, np.concatenate([held, *picks]), share)


def balanced(
    growth: Growth,
    frame: Groups,
    held: Ints,
    position: Floats,
    *,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> Sample:
    """With equal probabilities. `position` is each frame unit's, in metres."""
    index = _spread(growth, frame, held, position, rng, progress)
    x, y = position[index].T
    return _of_units(growth, frame, index, 1 / frame.counts[frame.codes], x=x, y=y)


def in_zones(
    growth: Growth,
    zones: Zones,
    held: Floats,
    *,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> PointSample:
    """Simple random or balanced points. `held` are the earlier ones, in the CRS of the zones."""
    codes, counts, arrays = np.arange(len(growth.main)), growth.fresh, {}
    if is_balanced := growth.earlier.kind is Kind.BALANCED:
        counts = np.where(counts > 0, counts + candidates_per_point(growth.main) * growth.main, 0)
    stratum, step = np.repeat(codes, counts), part(progress, 0, 0.4 if is_balanced else 1)
    xy = np.vstack(
        [held, points.random_points(zones.shapes, stratum, zones.crs, rng=rng, progress=step)]
    )
    if is_balanced:
        candidates = Groups(zones.labels, np.append(growth.earlier.stratum, stratum))
        xy = xy[_spread(growth, candidates, np.arange(len(held)), xy, rng, part(progress, 0.4, 1))]
        arrays["x"], arrays["y"] = xy.T * metres_per_unit(zones.crs)
    weight = (zones.areas / (growth.main + growth.spare))[growth.stratum]
    whole = Strata(zones.labels, zones.areas, growth.main)
    design = growth.design(whole, Measure.AREA, weight, **arrays)
    return PointSample(xy, design, lonely_warnings(design))


def _free(frame: Groups, held: Ints) -> list[Ints]:
    is_free = np.ones(len(frame.codes), dtype=bool)
    is_free[held] = False
    return [members[is_free[members]] for members in frame.members]


def _spread(
    growth: Growth,
    frame: Groups,
    held: Ints,
    position: Floats,
    rng: np.random.Generator,
    progress: Progress,
) -> Ints:
    picks: list[Ints] = [held]
    earlier, count = growth.earlier, len(growth.main)
    main, wanted = earlier.main, growth.main - earlier.strata.drawn
    for stratum, (free, rows, fresh) in enumerate(
        zip(_free(frame, held), growth.rows, growth.fresh)
    ):
        step = part(progress, stratum / count, (stratum + 1) / count)
        # Where few units are left, the earlier reserves make up the number.
        chosen = gaps.fill(
            position, held[rows[main[rows]]], free, min(wanted[stratum], fresh), rng, step
        )
        rest = np.setdiff1d(free, chosen, assume_unique=True)
        picks += [chosen, rng.choice(rest, fresh - len(chosen), replace=False)]
    return np.concatenate(picks)


def _of_units(
    growth: Growth, frame: Groups, index: Ints, share: Floats, **arrays: Floats
) -> Sample:
    """`share` is each frame unit's chance in a single draw."""
    weight = 1 / (share[index] * (growth.main + growth.spare)[growth.stratum])
    whole = Strata(frame.labels, frame.counts.astype(float), growth.main)
    design = growth.design(whole, Measure.UNITS, weight, **arrays)
    inclusion = share * growth.main[frame.codes]
    return Sample(index, design, inclusion, warnings=lonely_warnings(design))
