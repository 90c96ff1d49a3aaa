"""The classes that labellers choose from: typed in, or from the map or the sample."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ...core import QuadratError, labels
from ...core.errors import quoted
from ...core.strata.raster.classes import BUFFER, CROSS
from ...core.values import is_missing
from ..job import Job
from ..reading import Raster, Table, original_map, values_under
from .columns import Class, Legend
from .names import DRAWN, REFERENCE, as_code, stored

MOST_CLASSES = 250


def typed(job: Job) -> dict[str, str]:
    """Names by code, from "1=Forest,2=Water" or "Forest,Water"."""
    text = job.text("CLASSES").strip(" ,;\r\n") if job.given("CLASSES") else ""
    # A name may hold a comma, if the next class starts with its code.
    pieces = re.split(r"[,;\n](?=[^,;\n=]*=)" if "=" in text else r"[,;\n]", text) if text else []
    pairs = [piece.partition("=")[::2] for piece in pieces]
    codes = [labels.label(code) for code, _ in pairs]
    for piece, (code, name) in zip(pieces, pairs):
        if (
            is_missing(code)
            or ("=" in text and not name.strip())
            or re.search(r"[,;]\s*\d+$", name)
        ):
            raise QuadratError(
                f"In {job.label('CLASSES')}, '{piece.strip()}' is no class. Write them as in "
                "1=Forest,2=Water, with codes that do not stand for a missing value, as NA does."
            )
    if twice := [code for code, count in Counter(codes).items() if count > 1]:
        raise QuadratError(f"{job.label('CLASSES')} has {quoted(twice)} twice. Give each once.")
    return {code: name.strip() or code for code, (_, name) in zip(codes, pairs)}


def legend_for(job: Job, sample: Table, raster: Raster | None) -> Legend:
    """Strata with a buffer give way to the map that they were made from."""
    with original_map(raster) if raster else nullcontext() as original:
        return _legend(job, sample, original or raster)


def _legend(job: Job, sample: Table, raster: Raster | None) -> Legend:
    mapped, colours = _of_sample(sample), {}
    named = dict(mapped)
    if raster is not None:
        palette = {labels.label(value): look for value, look in raster.palette.items()}
        colours = {code: colour for code, (_, colour) in palette.items()}
        named = {labels.label(value): name for value, name in raster.legend().items() if name}
        named.pop(labels.label(raster.nodata), None)
        found = _codes(values_under(sample, raster, job.context).tolist())
        mapped = {code: named.get(code, code) for code in found}
    named, mapped = _without_buffer(named), _without_buffer(mapped)
    if names := typed(job):
        _warn_of_absent(job, names, mapped)
        by_name = {labels.loose(name): colours.get(code, "") for code, name in named.items()}
        colours = {c: colours.get(c) or by_name.get(labels.loose(c), "") for c in names}
    else:
        names = {**named, **mapped}
        earlier = stored(sample, REFERENCE)
        names.update({c: name for c, name in earlier.items() if names.get(c, c) == c})
        names = {code: names[code] for code in sorted(names, key=labels.natural_order)}
        if names and all(CROSS in name for name in names.values()):
            job.warn(
                "The classes seem to be crossed strata, and not those of a map. Give the map that "
                f"is to be assessed as {job.label('MAP')}."
            )
    if len(names) > MOST_CLASSES:
        raise QuadratError(
            f"There are {len(names):,} classes to choose from, and the limit is {MOST_CLASSES}. "
            f"List those that labellers need in {job.label('CLASSES')}."
        )
    classes = tuple(Class(code, name, colours.get(code, "")) for code, name in names.items())
    return Legend(classes, Path(raster.files[0]).name if raster and raster.files else "")


def _without_buffer(names: Mapping[str, str]) -> dict[str, str]:
    return {code: name for code, name in names.items() if not name.startswith(BUFFER)}


def _codes(values: Iterable[Any]) -> list[str]:
    found = labels.group(list(map(as_code, values))).labels
    return [code for code in found if code != labels.EMPTY]


def _of_sample(sample: Table) -> dict[str, str]:
    codes, names = (sample.layer.find_field(name) for name in DRAWN)
    if codes is None:
        return {}
    pairs = zip(sample.values(codes), sample.values(names)) if names else ()
    known = {labels.label(code): str(name) for code, name in pairs if not is_missing(name)}
    return {code: known.get(code, code) for code in _codes(sample.values(codes))}


def _warn_of_absent(job: Job, offered: Mapping[str, str], mapped: Mapping[str, str]) -> None:
    known = set(map(labels.loose, offered))
    absent = [c for c, name in mapped.items() if not {labels.loose(c), labels.loose(name)} & known]
    if absent and len(mapped) <= MOST_CLASSES:
        job.warn(
            f"The map has {quoted(absent)}, which {job.label('CLASSES')} lacks, so the map will "
            "count as wrong wherever it shows such a class. Give the classes the map's codes, as "
            "in 1=Forest,2=Water."
        )


def decoded(legend: Legend, cells: Iterable[Any]) -> list[str]:
    """Each cell as a code, also if it holds a class's name. What is neither stays as it is."""
    titles = legend.titles()
    exact = {**{title: code for code, title in titles.items()}, **{code: code for code in titles}}
    groups = labels.group([None if is_missing(cell) else cell for cell in cells])
    similar: dict[Any, set[str]] = {}
    for spelling, code in exact.items():
        similar.setdefault(labels.loose(spelling), set()).add(code)
    codes = []
    for found in groups.labels:
        near = similar.get(labels.loose(found), set())
        codes.append(exact.get(found) or (min(near) if len(near) == 1 else found))
    return ["" if codes[place] == labels.EMPTY else codes[place] for place in groups.codes]
