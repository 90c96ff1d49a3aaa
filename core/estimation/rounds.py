"""A monitoring sample's estimate at each time, and the covariance of those estimates.

Source: Brus and de Gruijter (2011), "Design-based Generalized Least Squares estimation of status
and trend of soil properties from monitoring data", Geoderma 164.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, group_means, group_rows, group_sums
from ..design import Network, Status
from ..design.variance.neighbours import next_strata
from ..errors import QuadratError, counted, listing
from ..progress import part
from ..times import describe
from .analysis import Analysis
from .gaps import covariance_with_gaps
from .options import Options


@dataclass(frozen=True, eq=False)
class Levels:
    """The mean or total at each time."""

    values: Floats
    covariance: Floats
    """For each time by itself, and for averages over times."""
    for_change: Floats
    """For differences between times."""
    df: int


class Rounds:
    """The times that have data, set up once for any values with the same gaps."""

    def __init__(
        self,
        network: Network,
        has_value: Bools,
        total: bool,
        options: Options,
        *,
        of_classes: bool = False,
    ) -> None:
        if total and options.meaning.kind == "level" and not of_classes:
            raise QuadratError("A level has no total. Estimate its mean, or take it as a density.")
        self.network, self.total = network, total
        self._of_classes = of_classes
        self.used = times_with_data(network, has_value)
        self.times = network.times[self.used]
        self.analyses: list[Analysis] = []
        for place in self.used:
            step = part(options.progress, *(at / len(network.times) for at in (place, place + 1)))
            step(0)
            rows = network.rows[place]
            own = replace(options.take(rows), progress=step)
            try:
                analysis = Analysis(network.designs[place], has_value[rows], own)
            except QuadratError as error:
                raise QuadratError(f"at time {describe(network.times[place])}, {error}") from None
            self.analyses.append(analysis)
        if total and not all(analysis.expand.gives_totals for analysis in self.analyses):
            raise QuadratError(
                "A total needs the population's size, which the design does not give. Declare the "
                "design with its size, or estimate the mean."
            )
        self.visits = [network.rows[j][a.rows] for j, a in zip(self.used, self.analyses)]
        """Each time's observed rows."""
        self.df = min(analysis.df for analysis in self.analyses)
        self._unit = options.unit(self.analyses[0].design) if total else 1.0

        parts = zip(self.used, self.analyses)
        self._scored = [network.rows[j][a.sample.basis_rows] for j, a in parts]
        clusters = np.unique(network.cluster[np.concatenate(self._scored)])
        self._cluster = [np.searchsorted(clusters, network.cluster[rows]) for rows in self._scored]
        self.stratum = np.zeros(len(clusters), dtype=int)
        self.seen = np.zeros((len(self.used), len(clusters)), dtype=bool)
        """Times by first-stage units: whether it was observed."""
        self.uncertain = np.zeros(len(clusters), dtype=bool)
        for seen, cluster, analysis in zip(self.seen, self._cluster, self.analyses):
            seen[cluster], self.stratum[cluster] = True, analysis.sample.basis.stratum
            self.uncertain[cluster[~analysis.variance.exact]] = True
        # A unit that is missed once belongs with the others also where all were observed.
        self.uncertain |= ~self.seen.all(axis=0)
        self._alignment = self._same_sites()

    @cached_property
    def measured(self) -> Bools:
        """Like `seen`, without the units that are in a first phase only."""
        found = np.zeros_like(self.seen)
        for row, cluster, analysis in zip(found, self._cluster, self.analyses):
            row[analysis.sample.forward(cluster)] = True
        return found

    def scores(self, values: Floats) -> tuple[Floats, list[Floats]]:
        """Each time's estimate, and the scores of its observed rows."""
        found = [
            analysis.linearised(values[rows], total=self.total, weighted=self._of_classes)
            for analysis, rows in zip(self.analyses, self.visits)
        ]
        return np.array([v for v, _ in found]) / self._unit, [s / self._unit for _, s in found]

    def by_cluster(self, scores: list[Floats]) -> Floats:
        """Times by first-stage units: the weighted scores, and 0 where not observed."""
        parts = zip(scores, self.analyses, self._cluster)
        count = len(self.stratum)
        return np.array(
            [group_sums(s * a.sample.basis.weight, cluster, count) for s, a, cluster in parts]
        )

    def deviations(self, scores: list[Floats]) -> Floats:
        """Times by first-stage units: the weighted scores' standardised deviations."""
        deviations = self.by_cluster(scores)
        for row, seen in zip(deviations, self.seen & self.uncertain):
            row[seen], row[~seen] = standardised(row[None, seen], self.stratum[seen])[0], 0
        return deviations

    def levels(self, estimates: Floats, scores: list[Floats]) -> Levels:
        """From each time's own rows."""
        if self._alignment is not None:
            aligned = np.array([series[order] for series, order in zip(scores, self._alignment)])
            own = self.analyses[0].variance.covariance(aligned)
            return Levels(estimates, own, own, self.df)
        variances = np.array(
            [a.variance.variances(s[None])[0] for a, s in zip(self.analyses, scores)]
        )
        weighted = self.by_cluster(scores)
        evenly = covariance_with_gaps(
            [a.variance for a in self.analyses],
            self._cluster[0],
            weighted,
            self.seen,
            self.stratum,
        )
        lonely = self._of_lonely_strata(scores, weighted)
        deviations = self.deviations(scores)
        # Disjoint parts of a finite population covary negatively, which no sample can show. That
        # cancels 1 - f in a difference, so it is left out there.
        for_change = deviations @ deviations.T + lonely
        np.fill_diagonal(for_change, np.maximum(for_change.diagonal(), variances))
        spread = for_change.diagonal()
        scale = np.sqrt(np.divide(variances, spread, out=np.zeros(len(spread)), where=spread != 0))
        covariance = for_change * np.outer(scale, scale)
        for_change, df = evenly or (for_change, self.df)
        return Levels(estimates, covariance, for_change, min(df, self.df))

    def _of_lonely_strata(self, scores: list[Floats], weighted: Floats) -> Floats:
        """The covariance from strata with one unit at some time, whose deviation is always 0.

        As in `Variance`, it is that of the unit and the neighbouring stratum together. Times
        covary only where the same unit is alone.
        """
        count, strata = len(self.stratum), len(self.analyses[0].design.strata.labels)
        within_psus, cells = np.zeros(len(scores)), []
        for time, (analysis, seen) in enumerate(zip(self.analyses, self.seen)):
            units = np.flatnonzero(seen & self.uncertain)
            alone = units[np.bincount(self.stratum[units])[self.stratum[units]] == 1]
            if not len(alone):
                continue
            design, cluster, weight = analysis.sample.basis, self._cluster[time], np.ones(count)
            weight[cluster] = design.rules.first_stage_weights(design)[design.primary]
            if design.kind.two_stage and not design.kind.with_replacement:
                all_psus = (design.present == design.first_stage_size)[design.stratum]
                split = all_psus & np.isin(cluster, alone) & (design.needed("psu_drawn") > 1)
                within_psus[time] = analysis.variance.variances((scores[time] * split)[None])[0]
                alone = np.setdiff1d(alone, cluster[split])
            units = np.flatnonzero(seen)
            members = group_rows(self.stratum[units], strata)
            for unit in alone if strata > 1 else ():
                pool = np.append(units[members[next_strata(self.stratum[unit], strata)]], unit)
                values = weighted[time, pool] / weight[pool] * weight[unit]
                deviations = (values - values.mean()) / np.sqrt(len(pool) - 1)
                cells.append((np.full(len(pool), time), unit * count + pool, deviations))
        if not cells:
            return np.diag(within_psus)
        times, pairs, deviations = map(np.concatenate, zip(*cells))
        pairs, column = np.unique(pairs, return_inverse=True)
        matrix = np.zeros((len(scores), len(pairs)))
        matrix[times, column] = deviations
        return matrix @ matrix.T + np.diag(within_psus)

    def _same_sites(self) -> list[Ints] | None:
        """If all times observed the same sites with the same weights: how to line their rows up."""
        first = self.analyses[0].sample.basis
        sites = [self.network.site[rows] for rows in self._scored]
        back = np.argsort(np.argsort(sites[0]))
        alignment = []
        for site, analysis in zip(sites, self.analyses):
            if len(site) != len(first):
                return None
            order = np.argsort(site)[back]
            weight = analysis.sample.basis.weight[order]
            if (site[order] != sites[0]).any() or not np.allclose(weight, first.weight, 1e-9, 0):
                return None
            alignment.append(order)
        return alignment


def standardised(weighted: Floats, stratum: Ints) -> Floats:
    """Deviations whose cross-products are the simple random covariance of the series' totals."""
    count = np.bincount(stratum)
    deviations = weighted - group_means(weighted, stratum, len(count))[:, stratum]
    return deviations * np.sqrt(count / np.maximum(count - 1, 1))[stratum]


def times_with_data(network: Network, has_value: Bools) -> Ints:
    """The places of the times at which a site inside the target has a value."""
    found = [
        (has_value[rows] & np.isin(_status(network, place), (Status.OPEN, Status.DONE))).any()
        for place, rows in enumerate(network.rows)
    ]
    if not any(found):
        raise QuadratError("no row has a value. Fill in the field data first.")
    return np.flatnonzero(found)


def skipped_times(network: Network, used: Ints) -> list[str]:
    skipped = np.delete(network.times, used)
    warning = f"Left out, because there are no data yet: time {listing(map(describe, skipped))}."
    return [warning] if len(skipped) else []


def left_open(network: Network, has_value: Bools, used: Ints) -> list[str]:
    """A warning of sites that were outside, and have no entry at a later time with data."""
    was_outside, concerned = np.zeros(network.site.max() + 1, dtype=bool), []
    for place, rows in enumerate(network.rows):
        site, status, main = (
            network.site[rows],
            _status(network, place),
            network.designs[place].main,
        )
        is_open = (status == Status.OPEN) & ~has_value[rows]
        if place in used and (count := (is_open & main & was_outside[site]).sum()):
            concerned.append(f"{counted(count, 'site')} at time {describe(network.times[place])}")
        told = ~is_open & (status != Status.MISSED)
        was_outside[site[told]] = status[told] == Status.OUTSIDE
    warning = (
        f"Outside the target earlier, and now without a value or status: {listing(concerned)}. "
        "Observed sites stand for them, which inflates the total and shows a change that is none. "
        "Give them the status 'outside' at every time at which they still are."
    )
    return [warning] if concerned else []


def overruled_values(network: Network, has_value: Bools, used: Ints) -> list[str]:
    """Warnings of values that are lost because one status serves the fields of all times."""
    warnings = []
    for status, remedy in (
        (
            Status.OUTSIDE,
            "If a site left or joined the target, use a row for each visit, each with its own "
            "status.",
        ),
        (
            Status.MISSED,
            "If a site was missed at one time, leave that value empty and clear its status.",
        ),
    ):
        rows = np.concatenate([network.rows[j][_status(network, j) == status] for j in used])
        site, measured = network.site[rows], has_value[rows]
        if count := len(np.intersect1d(site[measured], site[~measured])):
            warnings.append(
                f"Marked as {status.name.lower()}, but with a value at some times only: "
                f"{counted(count, 'site')}. Those values are not used. {remedy}"
            )
    return warnings


def _status(network: Network, place: int) -> Ints:
    design = network.designs[place]
    return np.zeros(len(design), dtype=int) if design.status is None else design.status
