"""One variable's observed sample, and the one path from scores to an estimate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import labels
from ..arrays import Bools, Floats, Ints
from ..design import Design, Measure, Status, amendments
from ..design.adjustments import composites
from ..design.adjustments.domains import PlacedRows
from ..design.routine import Variance
from ..errors import QuadratError, counted
from ..progress import part
from .allowances import Allowances
from .auxiliary import Ratio, Regression
from .bags import for_bags
from .cautions import NOISE, Cautions
from .domains import Domain, Domains, Partition
from .expansion import HorvitzThompson
from .first_phase import FromFirstPhase
from .intervals import Interval
from .meaning import Land
from .options import Options
from .result import Estimate, Fit, Summary
from .spread import Spread, SpreadWithin
from .statistic import Linear, Statistic
from .tails import Tails

# With fewer, it is quicker to score many domains at once.
_MANY_ROWS = 10_000


class Analysis:
    """`wanted` are the rows in the target, if that is known to be a part of the population.

    `placed` are missing rows for which only their own domain may stand.
    """

    def __init__(
        self,
        design: Design,
        has_value: Bools,
        options: Options,
        wanted: Bools | None = None,
        placed: PlacedRows | None = None,
    ) -> None:
        if len(has_value) != len(design):
            raise QuadratError(f"The design has {len(design)} rows, the values {len(has_value)}.")
        wanted = np.ones(len(design), dtype=bool) if wanted is None else wanted
        land = Land(options.meaning, design, options.name_row)
        wanted = wanted & land.wanted
        self._given = design, has_value, options, wanted
        response = placed.kept_in() if placed else amendments.observe(design, has_value, wanted)
        options = for_bags(design, options)
        self.sample = land.weigh(options.adjusted(design, response), placed)
        self.design, self.rows = self.sample.design, self.sample.rows
        self._by_area = land.weighs
        self.expand: HorvitzThompson
        if self.sample.first is not None and options.lacks_totals:
            self.expand = options.from_first_phase(self.sample, land.weigh(self.sample.first, None))
            self.sample = replace(self.sample, estimated=self.expand.total_scores)
        else:
            self.expand = options.expansion(self.design, self.rows)
        self.options = replace(options, progress=part(options.progress, 0.5, 1))
        self.fieldwork = response.fieldwork
        self.inside = ~self.design.has_status(Status.OUTSIDE)
        self.variance = Variance(
            self.sample.basis,
            method=options.variance,
            lonely=options.lonely,
            correlation=options.correlation,
            grid=options.grid,
            progress=part(options.progress, 0, 0.5),
        )
        self.variance.df = min(self.variance.df, self.sample.df or self.variance.df)
        self.df = self.variance.df - self.expand.fitted_slopes
        if self.expand.fitted_slopes and self.df < 1:
            raise QuadratError(
                f"The sample has {counted(self.variance.df, 'degree')} of freedom, too few for a "
                f"regression on {counted(self.expand.fitted_slopes, 'auxiliary', 'auxiliaries')}."
            )
        self.warnings = [*response.warnings, *self.sample.warnings, *self.variance.warnings]
        self.warnings += self.expand.warnings
        self._cautions = Cautions(self.variance.method.widens_for_drift)
        if isinstance(self.expand, (Ratio, Regression)):
            self._check_auxiliary_totals(self.expand)
        if design.rules.random_size and options.estimator == "ht":
            self.warnings.append(
                f"The number of {design.rules.row_noun}s is random. That moves the "
                "Horvitz-Thompson estimate, and its standard error does not show that rightly. "
                "The design's own estimator is safer."
            )
        if self.expand.hides_tails:
            self.warnings.append(
                "The weights of this draw by size differ widely. That biases the Hájek estimate, "
                "and its interval may miss. The design's own estimator is safer."
            )
        if not self.inside.any():
            raise QuadratError("every observed row is marked as outside, so there is no mean.")

    def whole(self) -> Domain:
        return self._partition().whole()

    def domains(self, domains: Domains, each: int) -> Iterator[tuple[float, Analysis, Domain]]:
        """The whole target and each domain, after the share that is done and its analysis."""
        yield 0.0, self, self.whole()
        if domains is None:
            return
        design, has_value, options, wanted = self._given
        groups, analysis = labels.group(domains), self
        if len(groups.codes) != len(design):
            raise QuadratError(f"Each of the design's {len(design)} rows needs a domain.")
        composites.check_classes(design, groups.codes, "domain")
        if placed := PlacedRows(design, has_value, wanted, groups):
            options = replace(options, progress=lambda _: self.options.progress(0))
            analysis = Analysis(design, has_value, options, wanted, placed)
            analysis._cautions = self._cautions
            self.warnings.append(
                "A missing row whose domain is known is stood for by rows of that domain only. So "
                "the domains' totals need not add up to that of the whole population."
            )
        partition = analysis._partition()
        observed = labels.Groups(groups.labels, groups.codes[analysis.rows])
        for share, domain in partition.parts(observed, each):
            yield share, analysis, domain
        self.warnings += partition.warnings

    def within(self, domain: Domain, rows: Bools) -> Domain:
        """The domain, with the degrees of freedom of only these of its rows."""
        return self._partition().narrowed(domain, rows)

    def totals(self, series: Floats, rows: Ints | None = None) -> Linear:
        if rows is not None:
            return Linear(series @ self.design.weight[rows], series, rows)
        return Linear(*self.expand(series))

    def quotients(
        self, totals: Linear, member: Floats, *, weighted: bool = False
    ) -> tuple[Linear, Linear]:
        """Totals over their domains' sizes, and those sizes. If `weighted`, never a known size."""
        size, size_scores, rows = self.totals(member, totals.rows)
        may_be_known = self.expand.mean_over_known_size and not weighted and rows is None
        known = member.all(axis=1) & may_be_known
        size, size_scores = np.where(known, self.design.size, size), size_scores * ~known[:, None]
        if isinstance(self.expand, FromFirstPhase) and not weighted:
            # A ratio's auxiliary would cancel from a mean over a size that it has estimated too.
            known = (member == self.inside).all(axis=1)
            size[known], size_scores[known] = self.expand.sizes(member[known])
        mean = totals.values / size
        scale = np.where(known, 1, self.expand.quotient_scale) / size
        scores = (totals.scores - mean[:, None] * size_scores) * scale[:, None]
        return Linear(mean, scores, rows), Linear(size, size_scores, rows)

    def means(self, domain: Domain, series: Floats, *, weighted: bool = False) -> Linear:
        """Of each series of the observed rows' values."""
        totals = self.totals(np.where(domain.rows, series, 0.0))
        return self.quotients(totals, domain.rows[None] * 1.0, weighted=weighted)[0]

    def linearised(
        self, values: Floats, *, total: bool, weighted: bool = False
    ) -> tuple[float, Floats]:
        """The population's mean or total, and its scores for `variance`."""
        found = self.totals(np.where(self.inside, values, 0.0)[None])
        if not total:
            found = self.quotients(found, self.inside[None] * 1.0, weighted=weighted)[0]
        return float(found.values[0]), self.sample.back(found.scores)[0]

    def rows_to_score(self, domain: Domain) -> Ints | None:
        """A domain's rows, if it saves time to score them alone. All others then score 0."""
        is_small = len(self.rows) >= max(_MANY_ROWS, 2 * domain.n)
        return np.flatnonzero(domain.rows) if is_small and self._zeros_stay_zero else None

    @cached_property
    def _zeros_stay_zero(self) -> bool:
        is_plain = type(self.expand) is HorvitzThompson and not self.sample.steps
        return is_plain and self.sample.groups is None and self.variance.is_plain

    def standard_errors(self, found: Linear) -> Floats:
        if found.rows is not None:
            return self._spread(found)[1]
        return self._errors(found, self.sample.back(found.scores))

    def estimates(
        self, statistics: Sequence[Statistic], found: Linear, *, cautious: bool = True
    ) -> list[Estimate]:
        """If `cautious`, what the scores say against the standard errors joins the warnings."""
        names = [statistic.describe() for statistic in statistics] if cautious else []
        spread, errors = self._spread(found, names)
        if cautious and any(statistic.is_plain_mean for statistic in statistics):
            plain = errors * [statistic.is_plain_mean for statistic in statistics]
            units = np.array([statistic.domain.df + 1.0 for statistic in statistics])
            self._cautions.check_skew(names, units, plain, *spread.unevenness())
        if self.options.corrects:
            forms = self._allowances.intervals(statistics, spread, errors)
        else:
            forms = [statistic.textbook for statistic in statistics]
        return list(map(self.estimate, statistics, found.values.tolist(), errors.tolist(), forms))

    def _spread(self, found: Linear, watched: Sequence[str] = ()) -> tuple[Spread, Floats]:
        """With the standard errors. `watched` names the series, to be checked for a gradient."""
        if found.rows is not None:
            within = SpreadWithin(
                self.variance, self._tails, found.scores, found.rows, len(self.rows)
            )
            return within, _without_noise(np.sqrt(within.variances()), found.values)
        scores = self.sample.back(found.scores)
        spread, errors = Spread(self.variance, self._tails, scores), self._errors(found, scores)
        if watched:
            self._cautions.check_drift(watched, found.values, errors, spread.drift)
        return spread, errors

    def summary(self, estimates: Sequence[Estimate], fit: Fit | None = None) -> Summary:
        warnings = (*self.warnings, *self._cautions.warnings())
        name, g_weights = self.expand.name, self.options.g_weights
        in_phases = self.sample.estimated is not None
        return Summary(tuple(estimates), warnings, name, self.fieldwork, fit, g_weights, in_phases)

    @cached_property
    def _tails(self) -> Tails:
        return Tails(self.variance, self.sample, self.inside)

    @cached_property
    def _allowances(self) -> Allowances:
        given = self.variance, self.sample, self.expand, self._tails, self.inside, self.df
        return Allowances(*given, by_area=self._by_area)

    def estimate(self, statistic: Statistic, value: float, se: float, form: Interval) -> Estimate:
        domain, simple = statistic.domain, statistic.simple_se
        if composites.COMPOSITES.is_in(self.design):
            simple = math.nan  # Bags do not show how single cores would have varied.
        if math.isnan(value) or (domain.single and (domain.filled or not statistic.is_total)):
            se = math.nan
        if domain.single and not se and self.options.meaning.is_of_land:
            # The one unit with land makes the total a known area times its own mean.
            se = math.nan
        return Estimate(
            statistic.name,
            value,
            se,
            domain.df,
            domain.n,
            deff=(se / simple) ** 2 if simple > NOISE * abs(value) else math.nan,
            method=self.variance.method.name,
            domain=domain.label,
            category=statistic.category,
            exact=domain.exact,
            form=form,
            at=statistic.at,
        )

    def _errors(self, found: Linear, scores: Floats) -> Floats:
        """`scores` are those of `found`, mapped back."""
        se = np.sqrt(self.variance.variances(scores) + self.sample.own_variances(found.scores))
        if self.expand.fitted_slopes and not (
            self.options.g_weights or self.expand.scores_are_unbiased
        ):
            se *= math.sqrt(self.variance.df / self.df)
        return _without_noise(se, found.values)

    def _check_auxiliary_totals(self, estimator: Ratio | Regression) -> None:
        """A total in another unit, or of another area, would give a plausible wrong estimate."""
        if self.design.measure is Measure.UNKNOWN:
            return
        known, unit = estimator.auxiliaries, self.options.unit(self.design)
        errors = np.sqrt(self.variance.variances(self.sample.back(known.x)))
        for name, total, found, se in zip(
            known.names, known.totals, known.x @ self.design.weight, errors
        ):
            far = abs(found - total) > max(4 * se, 0.02 * abs(total))
            if far or (min(total, found) > 0 and not 1 / 3 < found / total < 3):
                self.warnings.append(
                    f"The total of '{name}' is given as {total / unit:,.6g}, but the sample puts "
                    f"it at {found / unit:,.6g} (standard error {se / unit:,.3g}). Check that "
                    "both are in the same unit and of the same population."
                )

    def _partition(self) -> Partition:
        return Partition(self.variance, self.sample, self.df, self.inside)


def _without_noise(se: Floats, values: Floats) -> Floats:
    return np.where(se <= NOISE * np.abs(values), 0.0, se)
