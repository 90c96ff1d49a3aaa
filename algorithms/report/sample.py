"""What every report on a sample shows of it: its name, its map, and what became of its sites."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...core.design import Design
from ...core.errors import quoted
from ...core.estimation import Summary
from . import amendments, methods
from .page import Page, Section, Table
from .sample_map import sample_map
from .setting import Setting
from .wording import FEW_FINDS

FIELDWORK_TERMS = {
    "Stratum": "a part of the population that was sampled by itself",
    "Reserves": "spare sites, used in a fixed order",
    "Missed": "due, but without a value",
    "Outside": "found not to belong to the population",
}


def sample_page(
    title: str,
    setting: Setting,
    answers: Sequence[str],
    sections: Sequence[Section],
    described: str,
) -> Page:
    """A page of estimates, which says how large its sample was and how to read an interval."""
    key = (
        "The true value probably lies within the confidence interval: of many such surveys, about "
        f"{setting.level} would give an interval that holds it. It allows for chance in the choice "
        "of sites, and not for a bias in the measurements."
    )
    if any(FEW_FINDS in answer for answer in answers):
        key += (
            " One that rests on few finds allows for what the sample met too rarely to measure "
            "well."
        )
    return Page(
        title, answers, sections, described, f"From a sample of {methods.size(setting)}", key
    )


def sample_section(setting: Setting, summaries: Mapping[str, Summary]) -> Section:
    tables = [*_fieldwork_tables(setting, summaries), *amendments.tables(setting)]
    return Section("Sample", [*sample_map(setting), *tables])


def fieldwork_header(design: Design) -> list[str]:
    if design.kind.two_stage:
        first, rows = f"{design.rules.noun}s", f"{design.rules.row_noun}s"
        fates = (f"{rows} {fate}" for fate in ("observed", "missed", "outside"))
        header = (f"{first} drawn", f"Reserve {first} used", *fates)
        return [text[0].upper() + text[1:] for text in header]
    return ["Drawn", "Reserves used", "Observed", "Missed", "Outside"]


def fieldwork(design: Design, summary: Summary) -> tuple[tuple[int, ...], ...]:
    """Each stratum's counts under that header."""
    work = summary.fieldwork
    counts = (design.strata.drawn, work.reserves, work.observed, work.missed, work.outside)
    return tuple(zip(*(column.tolist() for column in counts)))


def _fieldwork_tables(setting: Setting, summaries: Mapping[str, Summary]) -> list[Table]:
    """One table, or one for each group of variables that were observed at the same sites."""
    strata = setting.design.strata
    alike: dict[tuple[tuple[int, ...], ...], list[str]] = {}
    for variable, summary in summaries.items():
        alike.setdefault(fieldwork(setting.design, summary), []).append(variable)
    header = ["Stratum", f"Size ({setting.size_unit})", *fieldwork_header(setting.design)]
    tables = []
    for by_stratum, variables in alike.items():
        rows = [
            [setting.name_stratum(label), setting.size_text(size), *(f"{count:,}" for count in row)]
            for label, size, row in zip(strata.labels, strata.size, by_stratum)
        ]
        if len(rows) > 1:
            sums = (f"{sum(column):,}" for column in zip(*by_stratum))
            rows.append(["All strata", setting.size_text(setting.design.size), *sums])
        which = f", for {quoted(variables)}" * (len(alike) > 1)
        note = f"From the layer '{setting.layer}'{which}."
        tables.append(Table(header, rows, note=note, terms=FIELDWORK_TERMS))
    return tables
