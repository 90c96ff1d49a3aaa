"""The report of `comparedesigns`."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.planning import Comparison
from ...core.planning.trial import Outcome
from . import figures
from .numbers import beside, plain
from .page import Figure, Page, Part, Section, Table

_MOST_PLOTTED = 30
_DESIGNS = {
    "simple": "simple random sampling",
    "stratified": "stratified sampling",
    "list": "systematic sampling in a list",
    "grid": "a grid",
    "balanced": "spatially balanced sampling",
    "pps": "sampling proportional to size",
    "inverse_cost": "inverse root cost sampling",
    "cost_strata": "access cost strata",
    "twostage": "two-stage sampling",
}
_NAMES = {
    "pps": "proportional to size",
    "inverse_cost": "inverse root cost",
    "cost_strata": "cost strata",
    "twostage": "two-stage",
}
_TERMS = {
    "Estimator": "the formula that turns the sample into an estimate",
    "n": "the average sample size",
    "Bias %": "how far the estimates lie from the true mean on average, in % of it",
    "CV %": "their standard deviation, in % of the true mean",
}
_ESTIMATORS = {
    "ht": "Horvitz-Thompson",
    "hajek": "Hájek",
    "ratio": "ratio",
    "regression": "regression",
}
_INTERVALS = {"corrected": "allowing for skew and rare finds", "textbook": "the textbook's"}


def _design(outcome: Outcome) -> str:
    strata = outcome.strata if outcome.design == "stratified" else None
    name = _NAMES.get(outcome.design, outcome.design)
    return ", ".join(filter(None, (name, strata, outcome.allocation, outcome.variant)))


def _estimator(outcome: Outcome) -> str:
    if (outcome.estimator, outcome.method) == ("ht", "replacement"):
        return "Hansen-Hurwitz"
    return _ESTIMATORS[outcome.estimator]


def _short_name(outcome: Outcome) -> str:
    return _design(outcome) + f", {_estimator(outcome)}" * (outcome.estimator != "ht")


def comparison_headline(comparison: Comparison) -> str:
    best = comparison.best
    if best is comparison.simple:
        return (
            "Use simple random sampling: no other design here does clearly better while keeping "
            "its confidence intervals right."
        )
    how = _DESIGNS[best.design]
    if best.design == "stratified":
        how += f" by {best.strata}"
    how += f" with {best.allocation} allocation" if best.allocation else ""
    how += f" ({best.variant})" if best.variant else ""
    basis = "expected cost" if comparison.equal_cost else "sample size"
    gain = "leaves almost no error"
    if comparison.saving_pct < 99:
        times = plain(100 / (100 - comparison.saving_pct), 2)
        gain = f"is as precise as a simple random sample with up to {times} times the field work"
    return f"Use {how}. At the same {basis}, it {gain}.{_analysis(comparison)}"


def _analysis(comparison: Comparison) -> str:
    """How to estimate. Empty if the design leaves no choice that matters."""
    best = comparison.best
    usual = ("ht", "hajek")
    rivals = {o.estimator for o in comparison.outcomes if o.design == best.design}
    if best.own_method and best.estimator in usual and not rivals.issuperset(usual):
        return ""
    variance = "" if best.own_method else f" with the variance method '{best.method}'"
    return f" In Estimate, choose the {_estimator(best)} estimator{variance}."


def allocation_remark(comparison: Comparison, field: str, prior: str) -> str:
    """What the allocations followed. Empty if none follows a prior."""
    if comparison.flattered:
        return (
            "Neyman allocation is flattered here, and so are its guarded and cost-optimal forms: "
            f"they followed {field} itself, which no survey knows beforehand. Plain Neyman is "
            "therefore never the advice. For a fair test, give a prior such as an older map."
        )
    if any(outcome.design == "stratified" for outcome in comparison.outcomes) and prior:
        return f"Allocations followed the prior {prior}, and {field} played the truth."
    return ""


def comparison_page(
    layer: str,
    field: str,
    comparison: Comparison,
    confidence: float,
    prior: str,
    unit: str,
) -> Page:
    ranked = sorted((o for o in comparison.outcomes if o.own_method), key=lambda o: o.mse)
    with_costs = not math.isnan(comparison.simple.cost_mean)
    header = ["Rank", "Design", "Estimator", "n", "Bias %", "CV %", "Gain %", "Coverage %"]
    rows = [
        [
            str(rank),
            _design(outcome),
            _estimator(outcome),
            plain(outcome.n),
            beside(100 * outcome.bias / (abs(comparison.truth) or math.nan), 1),
            plain(outcome.cv_pct),
            *(beside(percent, 10) for percent in (outcome.gain_pct, 100 * outcome.coverage)),
            *(plain(cost) for cost in (outcome.cost_mean, outcome.cost_p95) * with_costs),
        ]
        for rank, outcome in enumerate(ranked, start=1)
    ]
    note = (
        f"Ranked by mean squared error over {comparison.repeats:,} samples each. A design whose "
        "intervals fall short is not recommended."
    )
    terms = {
        **_TERMS,
        "Gain %": "how far the variance lies below that of simple random sampling; chance alone "
        f"moves it by about {400 / comparison.repeats**0.5:.0f}% of a variance",
        "Coverage %": f"how often the {100 * confidence:g}% interval "
        f"({_INTERVALS[comparison.interval]}) held the true mean",
    }
    header += ["Mean cost", "95th percentile of cost"] * with_costs
    sections = [
        Section("Ranking", [Table(header, rows, 3, note, terms=terms)]),
        Section(
            "Spread", _spread(ranked[:_MOST_PLOTTED], field, unit, comparison.truth, with_costs)
        ),
    ]
    approximate = {o.design for o in comparison.outcomes if not o.own_method}
    if approximate:
        methods = [o for o in comparison.outcomes if o.design in approximate]
        sections.append(Section("Variance methods", [_methods_table(methods)]))
    if comparison.by_domain:
        sections.append(Section("Domains", [_domains_table(comparison.by_domain)]))
    caution = (
        f"The result holds for {field}. Strata and auxiliaries that draw on {field} "
        "itself will gain less on a variable that only resembles it."
    )
    answers = [comparison_headline(comparison)]
    if comparison.best.coverage < confidence - 0.05:
        answers.append(
            f"Even so, its {100 * confidence:g}% intervals held the true mean in only "
            f"{comparison.best.coverage:.0%} of the samples. That is usual with a skewed variable "
            "and a small sample: take more units, or find strata or an auxiliary."
        )
    answers += filter(None, [allocation_remark(comparison, field, prior), caution])
    basis = "expected cost (Yang et al. 2018)" if comparison.equal_cost else "sample size"
    described = (
        f"Each design was repeated {comparison.repeats:,} times on a population in which {field} "
        f"is known everywhere, at equal {basis}. Designs and estimators (Cochran 1977) were "
        "ranked by the mean squared error of the estimated mean, and checked on how often their "
        f"{100 * confidence:g}% confidence intervals held the true mean."
    )
    if comparison.best is not comparison.simple:
        described += (
            f" The advised design, with the {_estimator(comparison.best)} estimator, saves "
            f"{comparison.saving_pct:.0f}% of the mean squared error of simple random sampling."
        )
    title = f"Which design estimates {field} best"
    return Page(title, answers, sections, described, f"Tried on '{layer}'")


def _spread(
    ranked: Sequence[Outcome], field: str, unit: str, truth: float, with_costs: bool
) -> list[Part]:
    rows = [(_short_name(o), o.spread[1], o.spread[0], o.spread[2]) for o in ranked]
    caption = "The median and the middle 95% of the estimates. The dashed line is the true mean."
    parts: list[Part] = [
        Figure(figures.interval_plot(rows, f"Mean of {field}", unit, truth), caption)
    ]
    if with_costs:
        # Estimators of one design share its samples, and so their cost.
        draws = {_design(o): o for o in ranked}
        rows = [(name, o.cost_mean, o.cost_p5, o.cost_p95) for name, o in draws.items()]
        caption = "The mean and the middle 90% of the samples' total cost."
        parts.append(Figure(figures.interval_plot(rows, "Total cost"), caption))
    return parts


def _methods_table(outcomes: Sequence[Outcome]) -> Table:
    rows = [
        [
            _design(o),
            o.method + " (default)" * o.own_method,
            beside(o.var_ratio, 0.1),
            beside(100 * o.coverage, 10),
        ]
        for o in outcomes
    ]
    note = "These designs have no unbiased variance. A ratio below 1 claims too much precision."
    return Table(["Design", "Method", "Estimated over true variance", "Coverage %"], rows, 2, note)


def _domains_table(outcomes: Sequence[Outcome]) -> Table:
    header = ["Domain", "Design", "Estimator", "Method", "n", "CV %", "Gain %"]
    header += ["Estimated over true variance", "Coverage %", "Usable samples %"]
    rows = [
        [
            str(o.domain),
            _design(o),
            _estimator(o),
            o.method,
            plain(o.n),
            plain(o.cv_pct),
            beside(o.gain_pct, 10),
            beside(o.var_ratio, 0.1),
            *(beside(100 * share, 10) for share in (o.coverage, o.usable)),
        ]
        for o in outcomes
    ]
    note = (
        "For each domain's own mean, from the usable samples: those that gave it a standard error. "
        "The advice above is for the whole frame."
    )
    return Table(header, rows, 4, note)
