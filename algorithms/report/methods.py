"""The paragraph that tells a reader of a paper how a sample was drawn and analysed."""

from __future__ import annotations

from ...core.errors import counted
from ...core.estimation import Summary
from . import amendments
from .numbers import plain
from .setting import Setting

_ESTIMATORS = {
    "ht": "Values were weighted by their inverse probabilities of selection ({}; Cochran 1977).",
    "hajek": "Means are weighted means, and totals the population's size times those (Hájek "
    "estimator; Särndal et al. 1992).",
    "ratio": "Totals are the auxiliary's known total times the ratio of the weighted sums (ratio "
    "estimator; Cochran 1977).",
    "regression": "Totals come from a weighted regression on auxiliaries with known totals "
    "(regression estimator; Särndal et al. 1992).",
}


def describe(setting: Setting, summary: Summary, *, more: str = "", variance: str = "") -> str:
    """`more` says what was estimated; `variance` is the method to name, if there are several."""
    sentences = [draw(setting), fieldwork(setting, summary), more]
    return " ".join(filter(None, [*sentences, analysis(setting, summary, variance)]))


def size(setting: Setting) -> str:
    """Of the sample as it was drawn."""
    design, noun = setting.design, "point" if setting.in_area else "unit"
    noun = design.rules.full_noun if design.kind.two_stage else noun
    return counted(design.strata.drawn.sum(), noun)


def draw(setting: Setting) -> str:
    design, strata = setting.design, setting.design.strata
    text = f"A sample of {size(setting)} was drawn {design.rules.drawn(design)}"
    if len(strata.labels) > 1:
        text += f" within {len(strata.labels):,} strata"
    extent = []
    if design.size > 0:
        unit = (
            "secondary units"
            if strata.psus is not None and not setting.in_area
            else setting.size_unit
        )
        extent.append(f"{setting.size_text(design.size)} {unit}")
    if strata.psus is not None and strata.psus.sum() > 0:
        extent.append(counted(strata.psus.sum(), "primary unit"))
    text += f", from a population of {' in '.join(extent)}" * bool(extent)
    text += f" (random seed {setting.seed})" * bool(setting.seed)
    later = filter(None, [design.rules.later_stages(design), *amendments.draw(design)])
    return " ".join([f"{text}.", *later])


def fieldwork(setting: Setting, summary: Summary) -> str:
    work, sentences = summary.fieldwork, []
    if used := work.reserves.sum():
        sentences.append(f"The sample was extended by {counted(used, 'reserve')}.")
    if outside := work.outside.sum():
        sentences.append(
            f"With {counted(outside, 'site')} outside the target population, its size was itself "
            "estimated."
        )
    if missed := work.missed.sum():
        within = (
            f"{setting.design.rules.full_noun}s and " * setting.design.kind.two_stage + "strata"
        )
        where = f" within {within}" * (len(work.missed) > 1 or setting.design.kind.two_stage)
        sentences.append(
            f"Values were missing for {counted(missed, 'site')} and were taken to be missing at "
            f"random{where}."
        )
    return " ".join(sentences)


def analysis(setting: Setting, summary: Summary, variance: str = "") -> str:
    replaced = setting.design.kind.with_replacement
    name = f"{'Hansen-Hurwitz' if replaced else 'Horvitz-Thompson'} estimator"
    within = amendments.variance_scope(setting.design)
    estimator = amendments.estimator(
        setting.design, summary, _ESTIMATORS[summary.estimator].format(name)
    )
    g_weights = " with g-weighted residuals" * summary.g_weights
    method = amendments.rules(setting.design).method(variance or summary.estimates[0].method)
    return (
        f"{estimator}{_by_area(setting)} "
        f"Standard errors were obtained by linearisation{g_weights}, from {method.wording}"
        f"{within}. {_intervals(setting, summary)}"
    )


def _by_area(setting: Setting) -> str:
    if not setting.by_area:
        return ""
    text = " Each unit's weight was multiplied by its area, so that results describe the land"
    if (land := setting.meaning.land_m2) is None:
        return f"{text}."
    return (
        f"{text}, whose known area is {plain(land / setting.area_unit_m2, 4)} {setting.area_unit}."
    )


def _intervals(setting: Setting, summary: Summary) -> str:
    used = {estimate.form.name for estimate in summary.estimates}
    text = f"The {setting.level} confidence intervals use Student's t"
    if used & {"skewed", "rare"}:
        text += " with an allowance for skewness (Hall 1992)"
    if "wilson" in used:
        text += ", and for proportions the score method on the effective sample size (Wilson 1927)"
    if "rare" in used:
        text += ". Strata with under five finds enter them through Jeffreys and gamma limits"
    return f"{text}."
