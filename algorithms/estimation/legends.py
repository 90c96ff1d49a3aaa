"""For `assessaccuracy`: the names of the classes."""

from __future__ import annotations

from typing import Any

from ... import core
from ..job import Job
from ..labelling import names as in_sample
from ..labelling.classes import typed
from ..reading import Source, Table


def fields(sample: Source) -> list[str]:
    return list(filter(None, map(sample.find_field, (*in_sample.DRAWN, *in_sample.REFERENCE))))


def of_field(sample: Table, field: str) -> dict[str, str]:
    """If it is a field of codes that has one of names beside it, or is that one."""
    for pair in (in_sample.DRAWN, in_sample.REFERENCE):
        if sample.layer.field(field) in map(sample.layer.find_field, pair):
            return in_sample.stored(sample, pair)
    return {}


def with_other_names(
    job: Job, table: Table, of_map: dict[str, str], classes: list[Any]
) -> dict[str, str]:
    """By code. Typed names come before the map's, and those before the labellers'."""
    label, labelled = core.labels.label, of_field(table, job.text("REFERENCE_FIELD"))
    pairs = [*labelled.items(), *of_map.items(), *(given := typed(job)).items()]
    if given and not {*given, *given.values()} & set(map(label, classes)):
        job.warn(
            f"{job.label('CLASSES')} has no effect: it names none of the classes "
            f"{core.errors.quoted(core.labels.group(classes).labels)}. Write them as in 1=Forest."
        )
    if table.layer.field(job.text("REFERENCE_FIELD")) != table.layer.find_field(
        in_sample.REFERENCE[1]
    ):
        _warn_of_other_codes(job, labelled, of_map)
    named = ((code, label(name)) for code, name in pairs)
    return {code: name for code, name in named if name not in (code, core.labels.EMPTY)}


def _warn_of_other_codes(job: Job, labelled: dict[str, str], of_map: dict[str, str]) -> None:
    """Sites are compared by code, and the report would show only the map's names."""
    label, loose = core.labels.label, core.labels.loose
    mapped = {code: label(name) for code, name in of_map.items()}
    known = set(map(loose, mapped.values()))
    for code, name in sorted(labelled.items()):
        if code in mapped and loose(name) in known - {loose(mapped[code])}:
            job.warn(
                f"Class {code} is '{name}' in the labels and '{mapped[code]}' on the map. Classes "
                f"are matched by code, so the results are wrong. To match them by name, choose "
                f"{in_sample.REFERENCE[1]} as {job.label('REFERENCE_FIELD')}."
            )
            return


def title(names: dict[str, str], label: str) -> str:
    if label not in names:
        return label
    return f"{label} {names[label].removeprefix(f'{label} ')}"


def refuse_strata(job: Job, name: str, names: list[str]) -> None:
    """Those from `stratifyraster` are not the classes of the map that they were made from."""
    marks = core.strata.raster.classes
    remedy = f"Choose the original map as {job.label('MAP')}."
    if any(one.startswith(marks.BUFFER) for one in names):
        raise core.QuadratError(
            f"'{name}' holds strata with a buffer, which would count as mapped wrongly. {remedy}"
        )
    if names and all(marks.CROSS in one for one in names):
        job.warn(f"'{name}' seems to hold crossed strata, and not the classes of a map. {remedy}")
