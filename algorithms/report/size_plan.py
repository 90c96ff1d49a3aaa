"""The report of `samplesize`."""

from __future__ import annotations

from typing import NamedTuple

from ...core.errors import counted
from ...core.planning import Change, Population, SizePlan
from . import figures
from .numbers import plain
from .page import Figure, Page, Section, Table
from .precision import expectation, expected_cost, precision_figures, standard_error
from .units import bracketed, followed

# Of the estimate. It makes the default interval about a tenth wider.
_NOTABLE_SKEWNESS = 0.2
# Two strata of normal values explain 64% of their variance, and more strata more.
_CUT_FROM_THE_PRIOR = 0.6
_ALLOCATIONS = {
    "proportional": "in proportion to the strata's sizes",
    "equal": "equally",
    "neyman": "in proportion to size times standard deviation (Neyman)",
    "guarded-neyman": "in proportion to size times standard deviation (Neyman), but never under "
    "half of a stratum's proportional share",
    "cost-optimal": "in proportion to size times standard deviation, over the root of the cost",
}


class Asked(NamedTuple):
    values: str
    allocation: str
    minimum: int
    confidence: float
    change: Change | None
    unit: str
    """That of the values."""
    of_share: bool


def _noun(population: Population) -> str:
    return "point" if population.of_points else "unit" if population.countable else "site"


def _expected_share(population: Population, plan: SizePlan, confidence: float) -> str:
    """A relative error alone would be taken for percentage points."""
    share = population.overall_mean
    return (
        f" Expect to know the share of {plain(100 * share, 3)}% to within "
        f"±{plain(share * plan.relative_error, 2)} percentage points, with {100 * confidence:g}% "
        f"confidence. That is ±{plain(plan.relative_error, 2)}% of the share itself."
    )


def size_answers(population: Population, plan: SizePlan, asked: Asked) -> list[str]:
    values, confidence, change = asked.values, asked.confidence, asked.change
    strata = f" in {len(plan.sizes):,} strata" if len(plan.sizes) > 1 else ""
    expected = expectation(plan, confidence, asked.unit, with_total=values != "level")
    if asked.of_share:
        expected = _expected_share(population, plan, confidence) + expected_cost(plan)
    how = " by inverse root cost" * population.inverse_cost
    answers = [f"Draw {counted(plan.size, _noun(population))}{strata}{how}.{expected}"]
    if expected and change is None:
        answers.append(
            "That is for the whole population. A figure for one class or district will be less "
            "precise: to be as good, it needs about that many sites of its own."
        )
    between, within = population.variances
    if between > _CUT_FROM_THE_PRIOR * (between + within) and plan.se_of_poor_prior > plan.se:
        answers.append(
            f"The strata explain {between / (between + within):.0%} of the variation in the "
            "prior. If they were cut from that same map, this plan promises too much, because "
            "the ground varies more within them than the map does. With a map that explains half "
            "of the variation on the ground, the standard error would be "
            f"{standard_error(plan.se_of_poor_prior, asked.unit)}. A pilot sample gives safer "
            "figures."
        )
    if change is not None:
        answers.append(
            f"If the mean changes by {followed(plain(change.size, 6), asked.unit)} between two "
            f"visits to them, {plan.power:.0%} of such surveys will show a clear change: its "
            f"{100 * confidence:g}% interval leaves out 0. That takes a site's two values to have "
            f"a correlation of {change.correlation:g}, and gives the change a standard error of "
            f"{standard_error(change.se(plan.se**2), asked.unit)}. The plan cannot know how "
            "evenly the sites will change. If a few make most of the change, the chance can be 15 "
            "points lower, and you need half as many sites again."
        )
    elif abs(plan.skewness) > _NOTABLE_SKEWNESS:
        answers.append(
            "The prior is skewed: a few units differ greatly from the rest. The standard error "
            "holds, but Estimate's interval allows for such units, and will be wider than planned."
        )
    if population.of_points:
        answers.append(
            "The plan takes the ground to vary as the raster's pixels do. A point varies more "
            "than a smooth map or a large pixel shows, so take this as the least that you need."
        )
    if population.area is not None:
        remark = "The plan is for the mean over the land, in which each unit counts by its area."
        if plan.se_of_points > 1.05 * plan.se:
            remark += (
                " With a random point in each unit, no unit is measured whole: expect a standard "
                f"error of {standard_error(plan.se_of_points, asked.unit)} or more."
            )
        answers.append(remark)
    elif values == "implied" and population.countable and population.mean is not None:
        answers.append(
            "The plan is for amounts in whole units, each counting alike. For a density, a level "
            "or a random point in each unit, plan from a frame and say so under 'Each value is'."
        )
    return answers


def size_page(
    layer: str, population: Population, plan: SizePlan, answers: list[str], asked: Asked
) -> Page:
    """`layer` is empty for a plan from typed numbers."""
    land, confidence = (
        population.size if population.of_points else population.area,
        asked.confidence,
    )
    has_sizes = layer and not population.of_points
    known = {
        "Units" if population.countable else "Size": population.size if has_sizes else None,
        "Area (ha)": None if land is None else land / 1e4,
        bracketed("Mean", asked.unit): population.mean,
        bracketed("Standard deviation", asked.unit): population.sd,
        "Cost per unit": population.cost,
    }
    columns = {name: values for name, values in known.items() if values is not None}
    rows = [
        [label, *(plain(value, 4) for value in values), f"{size:,}"]
        for (label, size), *values in zip(plan.sizes.items(), *columns.values())
    ]
    note = "The plan holds if the measured variable varies as these figures say."
    if population.area is not None:
        note += (
            " The standard deviation is that of each unit's difference from the overall mean, "
            "times its area over the average unit's."
        )
    if population.inverse_cost:
        note += " The standard deviation and the cost are those of one draw."
    terms = {"Stratum": "a part of the population that is sampled by itself"}
    if population.sd is not None:
        terms["Standard deviation"] = "how much values differ within it"
    table = Table(["Stratum", *columns, "Sample size"], rows, note=note, terms=terms)
    sections = [Section("Plan", [table])]
    parts = precision_figures(plan.curve, plan.size, "Sample size", confidence, asked.unit)
    if plan.curve.power is not None:
        chosen = plan.curve.size.tolist().index(plan.size)
        panel = figures.Curve(plan.curve.size, 100 * plan.curve.power, "Sample size", chosen)
        plot = figures.curves([panel], "Chance of detection (%)")
        parts.insert(0, Figure(plot, "The chance of detecting the change. The dot is the plan."))
    if parts:
        sections.append(Section("What a larger or smaller sample gives", parts))
    methods, source = _size_methods(population, plan, asked), f"For '{layer}'" * bool(layer)
    return Page("How large a sample is needed", answers, sections, methods, source)


def _size_methods(population: Population, plan: SizePlan, asked: Asked) -> str:
    noun = _noun(population)
    text = f"A simple random sample of {counted(plan.size, noun)} was planned"
    if population.inverse_cost:
        text = (
            f"A sample of {counted(plan.size, 'draw')} with replacement and with probabilities "
            "inversely proportional to the root of the cost (Yang et al. 2018) was planned"
        )
    if len(plan.sizes) > 1:
        text += (
            f", and shared among {len(plan.sizes):,} strata {_ALLOCATIONS[asked.allocation]}, with "
            f"at least {counted(asked.minimum, noun)} in each"
        )
        text += " and at most all" * (population.countable and not population.inverse_cost)
    text += ". The expected standard error is that of these whole numbers (Cochran 1977)."
    if asked.change is not None:
        text += " The power is that of a two-sided paired t test, from the noncentral t."
    return text
