"""The report of `comparepanels`."""

from __future__ import annotations

from ...core.planning import PanelComparison
from ...core.planning.panels import PanelOutcome
from . import figures
from .numbers import beside, plain
from .page import Figure, Page, Part, Section, Table
from .precision import standard_error
from .units import bracketed, followed

_TARGETS = {
    "trend": "Trend",
    "change": "Change from the first time to the last",
    "mean": "Mean at the last time",
}
_DESIGNS = {
    "static-synchronous": "the same sites are visited every time",
    "independent-synchronous": "new sites are drawn every time",
    "serially alternating": "groups of sites take turns",
    "supplemented panel": "some sites stay, and the rest are new",
    "rotating panel": "each site stays for some visits",
}
_TERMS = {
    **_DESIGNS,
    "GLS": "each time's estimate also draws on the other times",
    "Bias": "how far the estimates lie from the truth on average",
    "Standard error": "how far they scatter",
    "Coverage %": "how often the confidence interval held the truth",
}


def _name(outcome: PanelOutcome) -> str:
    return outcome.design + " with GLS" * (outcome.estimator == "gls")


def _unit(target: str, unit: str) -> str:
    return f"{unit} per unit of time" if unit and target == "trend" else unit


def _ranked(comparison: PanelComparison, target: str) -> list[PanelOutcome]:
    outcomes = (outcome for outcome in comparison.outcomes if outcome.target == target)
    return sorted(outcomes, key=lambda outcome: outcome.variance + outcome.bias**2)


def panels_headlines(comparison: PanelComparison, confidence: float, unit: str) -> list[str]:
    # Both limits allow for two standard errors of the simulation.
    least = confidence - 0.02 - 2 * (confidence * (1 - confidence) / comparison.repeats) ** 0.5
    alike = 1 + 4 / comparison.repeats**0.5
    sentences = []
    for target, title in _TARGETS.items():
        ranked = _ranked(comparison, target)
        best, *others = [outcome for outcome in ranked if outcome.coverage >= least] or ranked
        se = standard_error(best.variance**0.5, _unit(target, unit))
        text = (
            f"{title}: '{_name(best)}' is the most precise: {_DESIGNS[best.design]}. It has a "
            f"standard error of {se}"
        )
        near = [
            o for o in others if o.variance <= alike * best.variance and o.design != best.design
        ]
        rival = f"; '{_name(near[0])}' does about as well" if near else ""
        sentences.append(f"{text}{rival}.")
    return sentences


def panels_page(layer: str, comparison: PanelComparison, confidence: float, unit: str) -> Page:
    sections = []
    for target, title in _TARGETS.items():
        ranked, truth = _ranked(comparison, target), comparison.truth[target]
        own = _unit(target, unit)
        errors = (bracketed(name, own) for name in ("Bias", "Standard error"))
        header = ["Design", "Sites in all", "Per time", *errors, "Coverage %"]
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
                figures.interval_plot(spread, title, own, truth),
                "The median and the middle 95% of the estimates. The dashed line is the true "
                f"value, {followed(plain(truth, 4), own)}.",
            ),
            Table(header, rows, terms=_TERMS),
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
    answers = panels_headlines(comparison, confidence, unit)
    return Page(
        "Which way of revisiting is best", answers, sections, methods, f"Tried on '{layer}'"
    )
