"""The report of `samplesize`."""

from __future__ import annotations

from typing import NamedTuple

from ...core.errors import counted
from ...core.planning import Change, Population, SizePlan
from . import figures
from .numbers import plain
from .page import Figure, Page, Section, Table
from .precision import expectation, precision_figures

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


def _noun(population: Population) -> str:
    return "point" if population.of_points else "unit" if population.countable else "site"


def size_answers(population: Population, plan: SizePlan, asked: Asked) -> list[str]:
    values, confidence, change = asked.values, asked.confidence, asked.change
    strata = f" in {len(plan.sizes):,} strata" if len(plan.sizes) > 1 else ""
    expected = expectation(plan, confidence, with_total=values != "level")
    how = " by inverse root cost" * population.inverse_cost
    answers = [f"Draw {counted(plan.size, _noun(population))}{strata}{how}.{expected}"]
    if change is not None:
        answers.append(
            f"If the mean changes by {plain(change.size, 6)} between two visits to them, the "
            f"{100 * confidence:g}% interval of the change leaves out 0 in {plan.power:.0%} of "
            f"surveys. That takes a site's two values to have a correlation of "
            f"{change.correlation:g}, and gives the change a standard error of "
            f"{plain(change.se(plan.se**2))}. If a few sites make most of the change, you need "
            "more."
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
                f"error of {plain(plan.se_of_points)} or more."
            )
        answers.append(remark)
    elif values == "implied" and population.countable and population.mean is not None:
        answers.append(
            "The plan is for amounts in whole units, each counting alike. For a density, a level "
            "or a random point in each unit, plan from a frame and say so under 'Each value is' "
            "(VALUES)."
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
        "Mean": population.mean,
        "Standard deviation": population.sd,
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
    sections = [Section("Plan", [Table(["Stratum", *columns, "Sample size"], rows, note=note)])]
    parts = precision_figures(plan.curve, plan.size, "Sample size", confidence)
    if plan.curve.power is not None:
        chosen = plan.curve.size.tolist().index(plan.size)
        panel = figures.Curve(plan.curve.size, 100 * plan.curve.power, "Sample size", chosen)
        plot = figures.curves([panel], "Chance of detection (%)")
        parts.insert(0, Figure(plot, "The chance of detecting the change. The dot is the plan."))
    if parts:
        sections.append(Section("What a larger or smaller sample gives", parts))
    title = f"Sample size for {layer}" if layer else "Sample size"
    return Page(title, answers, sections, _size_methods(population, plan, asked))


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
