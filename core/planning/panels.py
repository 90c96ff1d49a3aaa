"""The space-time designs, tried again and again on a population that is known at every time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Values
from ..design import declare
from ..design.network import distinct_times
from ..errors import QuadratError
from ..estimation.options import Options
from ..estimation.panel_means import Panels, Unfit
from ..estimation.rounds import Levels, Rounds
from ..estimation.trend import population_weights, weighted_sum
from ..progress import Progress, part, silent
from ..sampling.panels import PATTERNS, Pattern, assign_panels

MOST_REPEATS = 1_000_000
# Of the samples. The figures include those in which GLS falls back, however many.
_NOTABLE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class PanelOutcome:
    """How one design and estimator did for `mean` at the last time, `change` or `trend`."""

    design: str
    estimator: str
    target: str
    bias: float
    variance: float
    coverage: float
    sites: int
    """All that are ever visited."""
    n: float
    """The average number per time."""
    spread: tuple[float, ...]
    """The 2.5th, 25th, 50th, 75th and 97.5th percentile of the estimates."""


@dataclass(frozen=True, eq=False)
class PanelComparison:
    outcomes: tuple[PanelOutcome, ...]
    truth: dict[str, float]
    repeats: int
    warnings: tuple[str, ...]


def compare_panels(
    values: Floats,
    times: Values,
    size: int,
    *,
    period: int = 2,
    permanent: float = 0.5,
    small_panels: bool = False,
    repeats: int = 2000,
    confidence: float = 0.95,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> PanelComparison:
    """Simple random samples of `size` units per time from `values`, which is times by units.

    `small_panels` is as in `estimation.trend`.
    """
    from scipy.special import stdtrit

    ordered, place = distinct_times(times)
    known = np.asarray(values, dtype=float)
    if known.ndim != 2 or len(known) != len(ordered) or not np.isfinite(known).all():
        raise QuadratError("Every unit needs a value at each of the times.")
    known, units = known[np.argsort(place)], known.shape[1]
    if not 2 <= size <= units:
        raise QuadratError(f"The size per time must be 2 to {units:,}, not {size:,}.")
    if not 2 <= repeats <= MOST_REPEATS:
        raise QuadratError(f"The repeats must be 2 to {MOST_REPEATS:,}, not {repeats:,}.")
    plans = [Pattern(name, len(ordered), period, permanent) for name in PATTERNS]
    weights = population_weights(ordered)
    truth = {target: float(w @ known.mean(axis=1)) for target, w in weights.items()}
    rounding = 1e-12 * float(np.abs(known).max())

    outcomes, warnings = [], []
    for number, plan in enumerate(plans):
        sites, each = plan.even_sizes(size)
        if plan.name == "rotating panel":
            sites = round(sites * size / each)
        if sites > units:
            warnings.append(
                f"'{plan.name}' is left out: it needs {sites:,} sites, and the frame has {units:,}."
            )
            continue
        # Sites come in random order, so one assignment to panels serves every repeat.
        network = assign_panels(
            declare(sites, units), ordered, plan.name, period=period, permanent=permanent, rng=rng
        )
        rounds = Rounds(network, np.ones(len(network), dtype=bool), False, Options())
        step = part(progress, number / len(plans), (number + 1) / len(plans))
        results, unfit = _repeat(rounds, known, weights, small_panels, repeats, rng, step)
        if len(unfit) >= _NOTABLE_SHARE * repeats:
            warnings.append(
                f"Under '{plan.name}', GLS fell back on the per-time means in "
                f"{len(unfit) / repeats:.0%} of the samples, because {unfit[0]}."
            )
        for estimator, found in results.items():
            for target, (estimates, errors, df) in zip(truth, found.transpose(1, 2, 0)):
                reach = stdtrit(df, (1 + confidence) / 2) * errors + rounding
                outcome = PanelOutcome(
                    plan.name,
                    estimator,
                    target,
                    bias=float(estimates.mean()) - truth[target],
                    variance=float(estimates.var(ddof=1)),
                    coverage=float(np.mean(np.abs(estimates - truth[target]) <= reach)),
                    sites=sites,
                    n=len(network) / len(ordered),
                    spread=tuple(np.percentile(estimates, [2.5, 25, 50, 75, 97.5]).tolist()),
                )
                outcomes.append(outcome)
    return PanelComparison(tuple(outcomes), truth, repeats, tuple(warnings))


def _repeat(
    rounds: Rounds,
    known: Floats,
    weights: dict[str, Floats],
    small_panels: bool,
    repeats: int,
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[dict[str, Floats], list[str]]:
    """By estimator: repeats by targets by estimate, standard error and df. And each fallback."""
    network, panels, unfit = rounds.network, Panels(rounds), []
    results = {name: np.empty((repeats, 3, 3)) for name in ("ht", "gls")[: 1 + panels.overlap]}

    def figures(levels: Levels) -> list[tuple[float, ...]]:
        covariances = (levels.covariance, levels.for_change, levels.for_change)
        pairs = zip(weights.values(), covariances)
        return [(*weighted_sum(levels, w, covariance), levels.df) for w, covariance in pairs]

    for repeat in range(repeats):
        progress(repeat / repeats)
        drawn = rng.choice(known.shape[1], network.site.max() + 1, replace=False)
        estimates, scores = rounds.scores(known[network.when, drawn[network.site]])
        levels = rounds.levels(estimates, scores)
        results["ht"][repeat] = figures(levels)
        if panels.overlap:
            try:
                levels = panels.levels(levels, scores, [] if small_panels else None)
            except Unfit as reason:
                unfit.append(str(reason))
            results["gls"][repeat] = figures(levels)
    return results, unfit
