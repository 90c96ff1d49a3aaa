"""The parts that every report is made of. The template escapes all text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Union

from ... import __version__

MOST_TABLE_ROWS = 500


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """How many of the first columns are text; the rest are numbers."""
    note: str = ""
    kind: str = "table"


@dataclass(frozen=True)
class Figure:
    source: str
    """The image as a data URI."""
    caption: str
    kind: str = "figure"


Part = Union[str, Table, Figure]
"""A paragraph, a table or a figure."""


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


def render(
    title: str, answers: Sequence[str], warnings: Sequence[str], sections: Sequence[Section]
) -> str:
    import jinja2

    loader = jinja2.FileSystemLoader(str(Path(__file__).parent / "templates"))
    templates = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    return templates.get_template("page.html").render(
        title=title,
        answers=answers,
        warnings=warnings,
        sections=sections,
        most_rows=MOST_TABLE_ROWS,
        version=__version__,
    )
