"""The reference pages and the stored public interface, read from the code."""

from __future__ import annotations

import dataclasses
import enum
import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from manual import DOCS, ROOT, algorithm_pages
from manual.algorithm_pages import algorithms, figures
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import QgsApplication

from quadrat import core
from quadrat.algorithms import compat
from quadrat.algorithms.provider import QuadratProvider

INTERFACE = ROOT / "tests" / "interface.json"

# What scripts may use of these classes. Of the others, it is every member.
_MEMBERS = {
    "Design": "kind measure stratum weight status reserve size",
    "Network": "times designs when site panel warnings rows repeated",
    "Estimate": "statistic estimate se df n deff method domain category time at versus warnings "
    "cv_pct interval interval_type few_finds",
    "Summary": "estimates warnings find",
    "GridSummary": "summary recommended variogram",
    "Distribution": "summary",
    "Trend": "summary line panels",
    "Cells": "unit_id row col area_m2 geometry",
    "KnownFrame": "values strata auxiliary cost psu position row col",
    "Population": "labels size sd mean cost countable of_frame",
    "SizePlan": "sizes size se relative_error cost warnings",
    "TwoStagePlan": "ssus_per_psu between within psus warnings",
}
_CONSTRUCTED = ("Variogram", "Grid", "Layout", "KnownFrame", "Population", "Zones")


def _default(parameter: Any) -> Any:
    return None if compat.is_null(parameter.defaultValue()) else parameter.defaultValue()


def _public() -> Iterator[tuple[str, str, Any]]:
    for group in core.__all__:
        if inspect.ismodule(module := getattr(core, group)):
            yield from ((group, name, getattr(module, name)) for name in module.__all__)


def _members(kind: type) -> list[str]:
    if kind.__name__ in _MEMBERS:
        return _MEMBERS[kind.__name__].split()
    if issubclass(kind, enum.Enum):
        return list(kind.__members__)
    stated = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    return [name for name in dict.fromkeys([*stated, *vars(kind)]) if not name.startswith("_")]


def _arguments(function: Any) -> list[inspect.Parameter]:
    """Without those that serve the algorithms' messages."""
    found = inspect.signature(function).parameters.values()
    private = ("self", "name_row", "name_class")
    return [p.replace(annotation=p.empty) for p in found if p.name not in private]


def _argument_text(argument: inspect.Parameter) -> str:
    if callable(argument.default) and argument.default is not argument.empty:
        return f"{argument.name}=..."
    if isinstance(argument.default, enum.Enum):
        return f"{argument.name}={type(argument.default).__name__}.{argument.default.name}"
    return str(argument).replace("<factory>", "...")


def _signature(name: str, function: Any) -> str:
    arguments = _arguments(function)
    texts = list(map(_argument_text, arguments))
    if named := [place for place, a in enumerate(arguments) if a.kind is a.KEYWORD_ONLY]:
        texts.insert(named[0], "*")
    return f"{name}({', '.join(texts)})"


def _callables(name: str, thing: Any) -> Iterator[tuple[str, Any]]:
    if not inspect.isclass(thing) or name in _CONSTRUCTED:
        yield name, thing
    for member in _members(thing) if inspect.isclass(thing) else []:
        if inspect.isroutine(method := getattr(thing, member, None)) and callable(method):
            yield f"{name}.{member}", method


def _about(thing: Any) -> str:
    text = inspect.cleandoc(thing.__doc__ or "").partition(">>>")[0]
    return "" if text.startswith(f"{thing.__name__}(") else " ".join(text.split())


def core_page() -> str:
    lines = [
        "# The core's API",
        "",
        "<!-- scripts/reference writes this page from the code. -->",
        "",
        "What can a notebook rely on? What this page lists stays as it is; anything else in",
        "`quadrat.core` may change. See [an example](../how-to/write-scripts.md#without-qgis).",
    ]
    current = ""
    for group, name, thing in _public():
        if group != current:
            current = group
            lines += ["", f"## `quadrat.core.{group}`", "", "| Name | Meaning |", "|---|---|"]
        calls = dict(_callables(name, thing))
        about = _about(thing)
        members = _members(thing) if inspect.isclass(thing) else []
        if plain := [member for member in members if f"{name}.{member}" not in calls]:
            about = f"{about} Has `{'`, `'.join(plain)}`.".strip()
        lines.append(
            f"| `{_signature(name, thing) if calls.pop(name, None) else name}` | {about} |"
        )
        lines += [
            f"| `{_signature(full, call)}` | {_about(call)} |" for full, call in calls.items()
        ]
    return "\n".join(lines) + "\n"


def interface() -> dict[str, Any]:
    """Each promise by its name. Anything may be added, and nothing removed or changed."""
    found: dict[str, Any] = {}
    for algorithm in algorithms():
        for parameter in algorithm.parameterDefinitions():
            name = f"{algorithm.name()} {parameter.name()}"
            is_optional = bool(parameter.flags() & compat.OPTIONAL)
            found[name] = [parameter.type(), _default(parameter), "optional" * is_optional]
            options = parameter.options() if parameter.type() == "enum" else []
            found.update({f"{name} {place}": option for place, option in enumerate(options)})
        for output in figures(algorithm):
            found[f"{algorithm.name()} returns {output.name()}"] = output.type()
    for group, name, thing in _public():
        found[f"{group}.{name}"] = "class" if inspect.isclass(thing) else "function"
        for member in _members(thing) if inspect.isclass(thing) else []:
            if hasattr(thing, member) or member in getattr(thing, "__annotations__", ()):
                found[f"{group}.{name}.{member}"] = "member"
        for full, function in _callables(name, thing):
            for place, argument in enumerate(_arguments(function)):
                position = place if argument.kind is argument.POSITIONAL_OR_KEYWORD else "keyword"
                found[f"{group}.{full} {argument.name}"] = [position, _argument_text(argument)]
    return found


def pages() -> dict[Path, str]:
    return {**algorithm_pages.pages(), DOCS / "reference" / "core-api.md": core_page()}


def main() -> None:
    from manual import site

    application = QgsApplication([], False)
    for provider in (QgsNativeAlgorithms(), QuadratProvider()):
        application.processingRegistry().addProvider(provider)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
    site.write()
    stored = json.loads(INTERFACE.read_text(encoding="utf-8")) if INTERFACE.exists() else {}
    entries = sorted({**interface(), **stored}.items())
    lines = (
        f"{json.dumps(name)}: {json.dumps(value, ensure_ascii=False)}" for name, value in entries
    )
    INTERFACE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    application.exitQgis()


if __name__ == "__main__":
    main()
