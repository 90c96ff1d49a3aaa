"""For `assessaccuracy`: the names of the classes."""

from __future__ import annotations

from typing import Any

from ..deferred import core, jobs, reading

DRAWN_CLASS, DRAWN_NAME = "map_class", "map_name"
LABELLED = ("reference", "ref_name")


def fields_beside(
    sample: reading.Source, chosen: str, pair: tuple[str, str] = (DRAWN_CLASS, DRAWN_NAME)
) -> list[str]:
    """A field of codes and that of their names, if the `chosen` field is one of the two."""
    fields = list(filter(None, map(sample.find_field, pair)))
    return fields if len(fields) == 2 and sample.find_field(chosen) in fields else []


def with_other_names(
    job: jobs.Job, table: reading.Table, of_map: dict[Any, Any], classes: list[Any]
) -> dict[str, str]:
    """By code. Typed names come before the map's, and those before the labellers'."""
    from ..labelling.classes import typed

    label, reference_field = core.labels.label, job.text("REFERENCE_FIELD")
    fields = fields_beside(table.layer, reference_field, LABELLED)
    pairs = [*zip(*map(table.values, fields)), *of_map.items(), *(given := typed(job)).items()]
    if given and not {*given, *given.values()} & set(map(label, classes)):
        job.warn(
            f"{job.label('CLASSES')} has no effect: it names none of the classes "
            f"{core.errors.quoted(core.labels.group(classes).labels)}. Write them as in 1=Forest."
        )
    named = ((label(code), label(name)) for code, name in pairs)
    return {code: name for code, name in named if name not in (code, core.labels.EMPTY)}


def title(names: dict[str, str], label: str) -> str:
    return f"{label} {names[label]}" if label in names else label


def refuse_strata(job: jobs.Job, name: str, class_names: list[Any]) -> None:
    """Those from `stratifyraster` are not the classes of the map that they were made from."""
    marks, names = core.strata.raster.classes, [one for one in class_names if isinstance(one, str)]
    remedy = f"Choose the original map as {job.label('MAP')}."
    if any(one.startswith(marks.BUFFER) for one in names):
        raise core.QuadratError(
            f"'{name}' holds strata with a buffer, which would count as mapped wrongly. {remedy}"
        )
    if names and all(marks.CROSS in one for one in names):
        job.warn(f"'{name}' seems to hold crossed strata, and not the classes of a map. {remedy}")
