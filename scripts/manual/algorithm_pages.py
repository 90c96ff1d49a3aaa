"""What the code says of each algorithm and model, put into its page.

That is the section *Parameters*, and in an algorithm's page the title and the opening paragraphs.
The other sections are kept as they were written.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from quadrat.algorithms import compat, manual
from quadrat.algorithms.base import GROUPS
from quadrat.algorithms.models import TAGS, ShippedModel
from quadrat.algorithms.parameters import start_of
from quadrat.algorithms.provider import ALGORITHMS

from . import DOCS

_FOLDER = DOCS / "reference" / "algorithms"
_TABLE_OPTIONS = ("SHEET", "ENCODING", "DECIMAL", "DATE_ORDER")
_NOTICE = "<!-- scripts/reference writes {} from the code. -->"
_PARAMETERS = re.compile(r"^## Parameters\n.*?(?=^## |\Z)", re.M | re.S)
_TYPES = {"source": "layer", "vector": "layer", "multilayer": "layers", "string": "text"}
_TYPES |= {"boolean": "yes or no", "enum": "choice", "crs": "CRS"}


def algorithms() -> Iterator[Any]:
    for kind in ALGORITHMS:
        algorithm = kind()
        algorithm.initAlgorithm()
        yield algorithm


def figures(algorithm: Any) -> list[Any]:
    """The outputs that are no parameters."""
    outputs = algorithm.outputDefinitions()
    return [output for output in outputs if not algorithm.parameterDefinition(output.name())]


def _plain(text: Any) -> str:
    return re.sub(r"([\\|*<\[`])", r"\\\1", str(text))


def _shown(parameter: Any, value: Any) -> str:
    if parameter.type() == "enum":
        places = value if isinstance(value, list) else [value]
        return ", ".join(_plain(parameter.options()[int(place)]) for place in places)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else _plain(value)


def _default(parameter: Any) -> str:
    default, start = parameter.defaultValue(), start_of(parameter)
    suggested = start.value if start.rivals else parameter.guiDefaultValueOverride()
    if compat.is_null(default):
        text = "optional" if parameter.flags() & compat.OPTIONAL else "required"
    else:
        text = _shown(parameter, default)
    if compat.is_null(suggested) or suggested in ("", default):
        return text
    return f"{text} in scripts; the dialog starts with {_shown(parameter, suggested)}"


def _input_row(parameter: Any) -> str:
    kind = _TYPES.get(parameter.type(), parameter.type())
    kind += "s" * getattr(parameter, "allowMultiple", bool)()
    options = parameter.options() if parameter.type() == "enum" else []
    listed = "; ".join(f"**{place}**&nbsp;{_plain(text)}" for place, text in enumerate(options))
    meaning = ". ".join(filter(None, (listed, _plain(parameter.help()))))
    return (
        f"| {_plain(parameter.description())} | `{parameter.name()}`, {kind} "
        f"| {_default(parameter)} | {meaning} |"
    )


def _table(header: str, rows: list[str]) -> list[str]:
    rule = "|" + "---|" * (header.count("|") - 1)
    return ["", header, rule, *rows] if rows else []


def _parameters(algorithm: Any) -> str:
    declared = [p for p in algorithm.parameterDefinitions() if not p.flags() & compat.HIDDEN]
    inputs = [p for p in declared if not p.isDestination() and p.name() not in _TABLE_OPTIONS]
    lines = ["## Parameters", "", _NOTICE.format("this section"), ""]
    lines.append(f"Scripts call it `quadrat:{algorithm.name()}`, and give choices by number.")
    for title, is_advanced in (("Input", False), ("Under *Advanced*", True)):
        rows = [_input_row(p) for p in inputs if bool(p.flags() & compat.ADVANCED) == is_advanced]
        lines += _table(f"| {title} | In scripts | Default | Meaning |", rows)
    if algorithm.parameterDefinition("SHEET"):
        names = "`, `".join(_TABLE_OPTIONS)
        lines += ["", f"It also has the [options for files](../field-data.md#options): `{names}`."]
    outputs = [(p, p.help()) for p in declared if p.isDestination()]
    outputs += [(output, "") for output in figures(algorithm)]
    rows = [
        f"| {'. '.join(filter(None, map(_plain, (one.description(), about))))} | `{one.name()}` |"
        for one, about in outputs
    ]
    return "\n".join(lines + _table("| Output | In scripts |", rows)) + "\n\n"


def _with_parameters(text: str, algorithm: Any) -> str:
    if not _PARAMETERS.search(text):
        text += "\n## Parameters\n"
    return _PARAMETERS.sub(lambda _: _parameters(algorithm), text).rstrip() + "\n"


def _algorithm_page(path: Path, algorithm: Any) -> str:
    written = path.read_text(encoding="utf-8") if path.exists() else ""
    opening = [f"# {algorithm.displayName()}", _NOTICE.format("the opening paragraphs")]
    opening += map(_plain, algorithm.HELP)
    sections = "".join(written.partition("\n## ")[1:])
    return _with_parameters("\n\n".join(opening) + "\n" + sections, algorithm)


def _index() -> str:
    lines = ["# Algorithms", "", _NOTICE.format("this page"), ""]
    lines += [
        "Which tool does what? They stand here as in the toolbox, in the order of a survey. The",
        "*Help* button of each dialog opens its page. Each model of a whole survey has its",
        "[tutorial](../../tutorials/README.md).",
    ]
    for group, title in GROUPS.items():
        rows = [
            f"| [{one.displayName()}]({one.name()}.md) | {_plain(one.shortDescription())} |"
            for one in algorithms()
            if one.groupId() == group
        ]
        lines += ["", f"## {title.partition(' ')[2]}", *_table("| Algorithm | Job |", rows)]
    return "\n".join(lines) + "\n"


def pages() -> dict[Path, str]:
    """The models need the provider in the registry."""
    found = {_FOLDER / "README.md": _index()}
    for algorithm in algorithms():
        path = DOCS / f"{manual.algorithm_page(algorithm.name())}.md"
        found[path] = _algorithm_page(path, algorithm)
    for stem in TAGS:
        path = DOCS / f"{manual.model_page(stem)}.md"
        found[path] = _with_parameters(path.read_text(encoding="utf-8"), ShippedModel(stem))
    return found
