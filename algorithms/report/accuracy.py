"""The report of `assessaccuracy`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ...core.estimation import Accuracy, Estimate
from . import figures, meaning, methods
from .class_areas import ClassAreas
from .error_matrix import error_matrix, fits_a_page
from .listings import BRIEF, MOST_PLOTTED, interval_caption, interval_figure, labelled_table
from .page import Figure, Page, Part, Section
from .sample import sample_page, sample_section
from .setting import Setting
from .wording import plotted, with_interval

_SIDES = {"users_accuracy": "User's accuracy", "producers_accuracy": "Producer's accuracy"}
_TERMS = {
    "User's accuracy": "of what the map shows as a class, the share that really is that class; the "
    "rest is the error of commission",
    "Producer's accuracy": "of what really is a class, the share that the map shows as that class; "
    "the rest is the error of omission",
}


def accuracy_answers(
    name: str, accuracy: Accuracy, titles: Mapping[str, str], setting: Setting
) -> list[str]:
    """`titles` are the classes with their names, by label."""
    overall = accuracy.summary.find("overall_accuracy")
    text = (
        f"The map is right for an estimated {with_interval(overall, setting)} of "
        f"{setting.population}. That is its overall accuracy."
    )
    remark = meaning.of_figure(name, [overall], "the overall accuracy", setting, meaning.TICK)
    return [*ClassAreas(accuracy, titles, setting).answers(), text + remark]


def accuracy_page(
    name: str, accuracy: Accuracy, titles: Mapping[str, str], setting: Setting
) -> Page:
    areas = ClassAreas(accuracy, titles, setting).sections()
    shares = _by_class(accuracy, titles, "proportion")
    labels = [("Class", [share.category or "" for share in shares])]
    note = "On the ground, and so corrected for the map's errors."
    of_shares: list[Part] = [labelled_table(labels, shares, setting, note)]
    if not areas:
        of_shares.append(interval_figure(shares, "Share of each class (%)", setting))
    right = Section("How often the map is right", _accuracies(accuracy, titles, setting))
    by_share = Section("Share of each class", of_shares)
    sections = [*areas, right, by_share] if areas else [by_share, right]
    # As a list, the matrix runs over pages, and would bury the results.
    place = 2 if fits_a_page(accuracy) else len(sections)
    sections.insert(place, Section("Error matrix", error_matrix(accuracy, titles)))
    sections.append(sample_section(setting, {name: accuracy.summary}))
    more = (
        f"The map's classes were read from '{name}'. Overall accuracy and the classes' shares are "
        "weighted means of indicators, and user's and producer's accuracy ratios of those (Stehman "
        "2014)."
    )
    return sample_page(
        f"Class {'areas' if areas and setting.totals_in_area else 'shares'} and map accuracy",
        setting,
        accuracy_answers(name, accuracy, titles, setting),
        sections,
        methods.describe(setting, accuracy.summary, more=more),
    )


def _by_class(accuracy: Accuracy, titles: Mapping[str, str], statistic: str) -> list[Estimate]:
    found = (e for e in accuracy.summary.estimates if e.statistic == statistic)
    return [replace(e, category=titles[e.domain or ""], domain=None) for e in found]


def _accuracies(accuracy: Accuracy, titles: Mapping[str, str], setting: Setting) -> list[Part]:
    overall = [accuracy.summary.find("overall_accuracy")]
    sides = {title: _by_class(accuracy, titles, name) for name, title in _SIDES.items()}
    names = [titles[label] for label in accuracy.classes]
    users, producers = (
        labelled_table([("Class", names)], found, setting, columns=(*BRIEF, "n"))
        for found in sides.values()
    )
    both = replace(
        users,
        header=[*users.header, *producers.header[1:]],
        rows=[[*left, *right[1:]] for left, right in zip(users.rows, producers.rows)],
        over=[("", 1), *((title, len(users.header) - 1) for title in sides)],
        terms={**_TERMS, **users.terms},
        footnotes=users.footnotes or producers.footnotes,
    )
    panels = {
        f"{title} (%)": [plotted(estimate, setting) for estimate in found[:MOST_PLOTTED]]
        for title, found in sides.items()
    }
    chart = figures.share_plots(names[:MOST_PLOTTED], panels)
    return [
        labelled_table([("Statistic", ["overall accuracy"])], overall, setting),
        both,
        Figure(chart, interval_caption(len(names), setting)),
    ]
