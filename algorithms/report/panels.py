"""The report of `comparepanels`."""

from __future__ import annotations

from ...core.planning import PanelComparison
from ...core.planning.panels import PanelOutcome
from . import figures
from .numbers import beside, plain
from .page import Figure, Page, Part, Section, Table

_TARGETS = {
    "trend": "Trend",
    "change": "Change from the first time to the last",
    "mean": "Mean at the last time",
}


def _name(outcome: PanelOutcome) -> str:
    return outcome.design + " with GLS" * (outcome.estimator == "gls")


def _ranked(comparison: PanelComparison, target: str) -> list[PanelOutcome]:
    outcomes = (outcome for outcome in comparison.outcomes if outcome.target == target)
    return sorted(outcomes, key=lambda outcome: outcome.variance + outcome.bias**2)


def panels_headlines(comparison: PanelComparison, confidence: float) -> list[str]:
    # Both limits allow for two standard errors of the simulation.
    least = confidence - 0.02 - 2 * (confidence * (1 - confidence) / comparison.repeats) ** 0.5
    alike = 1 + 4 / comparison.repeats**0.5
    sentences = []
    for target, title in _TARGETS.items():
        ranked = _ranked(comparison, target)
        best, *others = [outcome for outcome in ranked if outcome.coverage >= least] or ranked
        text = (
            f"{title}: '{_name(best)}' is the most precise, with a standard error of "
            f"{beside(best.variance**0.5, best.variance**0.5)}"
        )
        near = [
            o for o in others if o.variance <= alike * best.variance and o.design != best.design
        ]
        rival = f"; '{_name(near[0])}' does about as well" if near else ""
        sentences.append(f"{text}{rival}.")
    return sentences


def panels_page(layer: str, comparison: PanelComparison, confidence: float) -> Page:
    header = ["Design", "Sites in all", "Per time", "Bias", "Standard error", "Coverage %"]
    sections = []
    for target, title in _TARGETS.items():
        ranked, truth = _ranked(comparison, target), comparison.truth[target]
        rows = [
            [
                *(_name(o), f"{o.sites:,}", plain(o.n)),
                *(beside(value, o.variance**0.5) for value in (o.bias, o.variance**0.5)),
                beside(100 * o.coverage, 10),
            ]
            for o in ranked
        ]
        spread = [(_name(o), o.spread[2], o.spread[0], o.spread[4]) for o in ranked]
        parts: list[Part] = [
            Figure(
                figures.interval_plot(spread, title, truth),
                "The median and the middle 95% of the estimates. The dashed line is the true "
                f"value, {plain(truth, 4)}.",
            ),
            Table(header, rows),
        ]
        sections.append(Section(title, parts))
    methods = (
        f"Each space-time design was repeated {comparison.repeats:,} times on a population that "
        "is known at every time, with simple random sampling in space. Means were estimated from "
        "each time's own sites and, where panels overlap in part, also by generalised least "
        "squares (GLS; Brus and de Gruijter 2011). The trend is the least-squares slope of the "
        f"means on time. Coverage is how often the {100 * confidence:g}% confidence interval held "
        "the true value."
    )
    answers = panels_headlines(comparison, confidence)
    return Page(f"Panel designs compared on {layer}", answers, sections, methods)
