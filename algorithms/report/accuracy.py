"""The report of `assessaccuracy`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...core.estimation import Accuracy, Estimate
from . import meaning, methods
from .class_areas import ClassAreas
from .listings import estimate_table, interval_figure
from .page import Page, Part, Section, Table
from .sample import sample_section
from .setting import Setting
from .wording import with_interval

# More columns do not fit on a page.
_MOST_MATRIX_CLASSES = 14
_SHARES = {
    "users_accuracy": (
        "User's accuracy",
        "Of what the map shows as a class, the share that really is that class. The rest is the "
        "error of commission.",
    ),
    "producers_accuracy": (
        "Producer's accuracy",
        "Of what really is a class, the share that the map shows as that class. The rest is the "
        "error of omission.",
    ),
    "proportion": (
        "Share of each class",
        "According to the reference, and so corrected for the map's errors.",
    ),
}


def accuracy_answers(
    name: str, accuracy: Accuracy, titles: Mapping[str, str], setting: Setting
) -> list[str]:
    """`titles` are the classes with their names, by label."""
    overall = _as_share(accuracy.summary.find("overall_accuracy"))
    remark = meaning.of_map(name, "overall_accuracy", "overall accuracy", setting)
    text = f"The overall accuracy of {name} is estimated at {with_interval(overall, setting)}."
    return [text + remark, *ClassAreas(accuracy, titles, setting).answers()]


def accuracy_page(
    name: str, accuracy: Accuracy, titles: Mapping[str, str], setting: Setting
) -> Page:
    sections = []
    for statistic, (title, legend) in _SHARES.items():
        shares = [_as_share(e) for e in accuracy.summary.estimates if e.statistic == statistic]
        shares = [replace(share, category=titles[share.category or ""]) for share in shares]
        known = [share for share in shares if not math.isnan(share.estimate)]
        plot = interval_figure(known, f"{title} (%)", setting)
        sections.append(Section(title, [legend, _class_table(shares, setting), plot]))
    # As a list, the matrix runs over pages, and would bury the results.
    place = len(sections) if len(accuracy.classes) > _MOST_MATRIX_CLASSES else 0
    sections.insert(place, Section("Error matrix", _matrices(accuracy, titles)))
    sections[:0] = ClassAreas(accuracy, titles, setting).sections()
    sections.append(sample_section(setting, {name: accuracy.summary}))
    answers = accuracy_answers(name, accuracy, titles, setting)
    more = (
        "Overall accuracy and the classes' shares are weighted means of indicators, and user's and "
        "producer's accuracy ratios of those (Stehman 2014)."
    )
    described = methods.describe(setting, accuracy.summary, more=more)
    return Page(f"Accuracy assessment with {setting.layer}", answers, sections, described)


def _as_share(estimate: Estimate) -> Estimate:
    """As the proportion of a class, which reports show in percent."""
    return replace(estimate, statistic="proportion", category=estimate.domain, domain=None)


def _class_table(estimates: Sequence[Estimate], setting: Setting) -> Table:
    """The section's title names the statistic, so its column goes."""
    table = estimate_table(estimates, setting)
    header, *rows = ([row[0], *row[2:]] for row in (table.header, *table.rows))
    return Table(header, rows, note=table.note)


def _matrices(accuracy: Accuracy, titles: Mapping[str, str]) -> list[Part]:
    classes, counts, percent = accuracy.classes, accuracy.counts, 100 * accuracy.proportions
    advice = "Accuracies come from the shares, because sample rows can differ in weight."
    if len(classes) > _MOST_MATRIX_CLASSES:
        cells = [
            [titles[classes[i]], titles[classes[j]], f"{counts[i, j]:,}", _percent(percent[i, j])]
            for i, j in zip(*counts.nonzero())
        ]
        header = ["Map", "Reference", "Sample rows", "Estimated share (%)"]
        return [
            Table(header, cells, 2, f"Pairs that the sample did not meet are left out. {advice}")
        ]
    header = ["Map ↓ Reference →", *classes, "All"]
    counted_rows, shares = (
        [
            [label, *map(text, [*row, row.sum()])]
            for label, row in zip(
                [*map(titles.__getitem__, classes), "All"], [*matrix, matrix.sum(axis=0)]
            )
        ]
        for matrix, text in ((counts, "{:,}".format), (percent, _percent))
    )
    return [
        "Sample rows. In the marked cells, the map is right.",
        Table(header, counted_rows, diagonal=len(classes)),
        "Estimated shares of the mapped population (%).",
        Table(header, shares, note=advice, diagonal=len(classes)),
    ]


def _percent(value: float) -> str:
    return "0" if value == 0 else "<0.01" if value < 0.005 else f"{value:.2f}"
