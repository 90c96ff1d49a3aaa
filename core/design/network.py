"""A monitoring sample: sites that are visited at some of several times."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import labels
from ..arrays import Floats, Ints, Values, first_rows, group_rows, group_sums
from ..errors import QuadratError, listing
from ..times import describe
from ..values import RowNamer, row_number
from . import amendments
from .adjustments.composites import BAG, COMPOSITES
from .kinds import Kind
from .model import Design
from .rows import Measure

MOST_TIMES = 500

# An existing grid that misses more of its sites at some time was split on purpose.
_MOST_ABSENT = 0.2
_A_WEEK = 7 / 365


@dataclass(frozen=True, eq=False)
class Network:
    """One row per visit. The visits of each time are a probability sample in their own right."""

    times: Floats
    """Rising, in decimal years or any other unit."""
    designs: tuple[Design, ...]
    """One for each time. Its rows are that time's visits, in their order."""
    when: Ints
    """The visit's place in `times`."""
    site: Ints
    """The visit's site, numbered from 0."""
    panel: Ints
    """The visit's panel, from 1; 0 for a reserve."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.when)

    @cached_property
    def rows(self) -> list[Ints]:
        """The visits of each time."""
        return group_rows(self.when, len(self.times))

    @cached_property
    def cluster(self) -> Ints:
        """The visit's first-stage unit, the same at all times: its PSU, bag, or else its site."""
        if COMPOSITES.is_in(self.designs[0]):
            bags = np.concatenate([design.needed(BAG.name) for design in self.designs])
            return bags[np.argsort(np.concatenate(self.rows))]
        if not self.designs[0].kind.two_stage:
            return self.site
        keys = np.empty((2, len(self)), dtype=int)
        for design, rows in zip(self.designs, self.rows):
            keys[:, rows] = design.stratum, design.needed("psu")
        return np.unique(keys, axis=1, return_inverse=True)[1].ravel()

    @classmethod
    def repeated(cls, design: Design, times: Values) -> Network:
        """Every row of `design` at every time, time by time in the order of `times`."""
        ordered, place = distinct_times(times)
        site = np.tile(np.arange(len(design)), len(place))
        when = np.repeat(place, len(design))
        return cls(ordered, (design,) * len(place), when, site, np.ones_like(site))


def distinct_times(times: Values) -> tuple[Floats, Ints]:
    """The times in order, and the place of each among those."""
    ordered, place, counts = np.unique(np.asarray(times, dtype=float), False, True, True)
    if not np.isfinite(ordered).all():
        raise QuadratError("A time is empty. Give each as a year or a date.")
    if (counts > 1).any():
        raise QuadratError(
            f"The time {listing(map(describe, ordered[counts > 1]))} is given more than once."
        )
    check_time_count(len(ordered))
    return ordered, place


def check_time_count(count: int) -> None:
    if count > MOST_TIMES:
        raise QuadratError(
            f"There are {count:,} different times, and the limit is {MOST_TIMES}. Give all visits "
            "of one campaign the same time, such as its year."
        )


def check_visits(
    sites: labels.Groups, when: Ints, times: Floats, name_row: RowNamer, advice: str = ""
) -> None:
    key = sites.codes * len(times) + when
    _, first, place = np.unique(key, return_index=True, return_inverse=True)
    for row in np.flatnonzero(first[place] != np.arange(len(key))):
        raise QuadratError(
            f"Site '{sites.labels[sites.codes[row]]}' occurs twice at time "
            f"{describe(times[when[row]])}: in {name_row(first[place[row]])} and {name_row(row)}. "
            "Keep one row per visit, average repeated measurements, and give each site its own "
            f"label. {advice}".rstrip()
        )


def declare_network(
    sites: Design,
    site: Values | labels.Groups,
    time: Values,
    *,
    status: Ints | None = None,
    name_row: RowNamer = row_number,
) -> Network:
    """Describe an existing network, from each visit's `site` and `time`.

    `sites` is the design of all sites ever visited, in the natural order of their labels. Those of
    one time are taken to be a random part of them.

    >>> from quadrat.core.design import declare
    >>> network = declare_network(declare(3, 60), list("ababc"), [1, 1, 2, 2, 2])
    >>> [design.weight.tolist() for design in network.designs]
    [[30.0, 30.0], [20.0, 20.0, 20.0]]
    """
    groups = labels.group(site)
    if len(groups.labels) != len(sites) or len(groups.codes) != len(time):
        raise QuadratError(f"The design needs one row for each of {len(groups.labels)} sites.")
    times, when = np.unique(np.asarray(time, dtype=float), return_inverse=True)
    distinct_times(times)
    check_visits(groups, when, times, name_row)
    visited = np.zeros((len(sites), len(times)), dtype=bool)
    visited[groups.codes, when] = True
    # Sorted backwards, the panels of the first time come first.
    panel = np.unique(~visited, axis=0, return_inverse=True)[1].ravel() + 1
    split = visited.mean(axis=0).min() < 1 - _MOST_ABSENT
    network = schedule(sites, times, when, groups.codes, panel, split=split, status=status)
    if times[0] > 1000 and len(close := np.flatnonzero(np.diff(times) < _A_WEEK)):
        warning = (
            f"{describe(times[close[0]])} and {describe(times[close[0] + 1])} count as two times, "
            "each with its own sample. If they belong to one campaign, give them the same time."
        )
        return replace(network, warnings=(*network.warnings, warning))
    return network


def schedule(
    sites: Design,
    times: Floats,
    when: Ints,
    site: Ints,
    panel: Ints,
    *,
    split: bool,
    status: Ints | None = None,
) -> Network:
    """The network with these visits. `panel` is that of each row of `sites`."""
    warnings: tuple[str, ...] = ()
    if split and sites.rules.spread:
        sites = _unspread(sites)
        warnings = (
            "A part of a systematic or balanced sample is no longer evenly spread, so each time "
            "takes the simple random variance, which errs on the large side.",
        )
    designs = []
    for time, rows in zip(times, group_rows(when, len(times))):
        part = sites.take(site[rows])
        part = part if status is None else replace(part, status=status[rows])
        if len(empty := np.flatnonzero(part.present == 0)) or len(part) < min(2, len(sites)):
            found = f"no visit to {listing(map(sites.describe_stratum, empty))}"
            raise QuadratError(
                f"At time {describe(time)} there is {found if len(empty) else 'only one visit'}, "
                "so that time is no sample of the whole population. Give all visits of one "
                "campaign the same time, such as its year, or leave that time out."
            )
        # The few visits that a whole grid lacks are missing rows, for estimation to allow for.
        part = part if sites.rules.spread else _standing_for_all(sites, part)
        for amendment in amendments.of(sites):
            part = amendment.at_one_time(sites, part)
        designs.append(part)
    return Network(times, tuple(designs), when, site, panel[site], warnings)


def _standing_for_all(sites: Design, part: Design) -> Design:
    """Weights times drawn over scheduled units, and in a PSU times drawn over scheduled SSUs."""
    count = len(sites.strata.labels)
    certain = np.bincount(part.stratum, part.certain & part.main, count)
    by_chance = part.present - certain
    if ((by_chance == 0) & (sites.strata.drawn > certain)).any() or (
        part.certain.sum() < sites.certain.sum()
    ):
        raise QuadratError(
            "Units with an inclusion probability of 1 must have a row at every time, beside "
            "others of their stratum. Add the rows, with the q_status 'missed' if need be."
        )
    factor = (sites.strata.drawn - certain) / np.maximum(by_chance, 1)
    weight = part.weight * np.where(part.certain, 1, factor[part.stratum])
    if part.kind.two_stage:
        weight *= part.needed("psu_drawn") / np.bincount(part.primary)[part.primary]
    return part.as_drawn(weight, part.strata)


def _unspread(design: Design) -> Design:
    """The same inclusion probabilities, without the design's claim to an even spread."""
    weight, size = design.weight, design.strata.size
    if design.rules.random_size and not np.isnan(size).any():
        reached = group_sums(weight, design.stratum, len(size))
        weight = weight * (size * design.present / design.strata.drawn / reached)[design.stratum]
    alike = np.allclose(weight, weight[first_rows(design.stratum)][design.stratum], 1e-9, 0)
    kind = Kind.SIMPLE if alike or design.measure is not Measure.UNITS else Kind.UNEQUAL
    kind = Kind.CLUSTERS if design.kind.two_stage else kind
    own = {column.name for column in (*design.rules.columns, *design.rules.positions)}
    own -= {"x", "y", *(column.name for column in kind.rules.columns)}
    arrays = {name: values for name, values in design.arrays.items() if name not in own}
    return replace(design, kind=kind, weight=weight, arrays=arrays)
