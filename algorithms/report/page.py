"""The parts that every report is made of. The template escapes all text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Callable, Union

from ... import __version__
from ...core.progress import Progress
from ...core.times import describe
from .references import cited_in

MOST_TABLE_ROWS = 500
_MOST_TIMES, _LONGEST_WORD = 12, 18


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """How many of the first columns are text; the rest are numbers."""
    note: str = ""
    kind: str = "table"
    diagonal: int = 0
    """Of an error matrix: in how many rows the cell of the row's own class is marked."""
    caption: str = ""
    over: Sequence[tuple[str, int]] = ()
    """Headings above the header, each with the number of columns that it spans."""
    upright: bool = False
    """Whether the headings of numbers are turned, to save width."""
    terms: Mapping[str, str] = field(default_factory=dict)
    """What headings mean. A page gives each of these, and each footnote, the first time only."""
    footnotes: Sequence[str] = ()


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


@dataclass(frozen=True)
class Page:
    title: str
    answers: Sequence[str]
    sections: Sequence[Section]
    methods: str
    """A paragraph for a paper. It cites as `references` does."""
    source: str = ""
    """The line under the title, which says what the page rests on."""
    key: str = ""
    """How to read the answers."""


def over_time(pages: Mapping[float | None, Callable[[], Page]], progress: Progress) -> Page:
    """One page from those of a monitoring sample's times."""
    if None in pages:
        return pages[None]()
    shown = [time for time in pages if time is not None][-_MOST_TIMES:]
    answers, sections = [], []
    for place, time in enumerate(shown):
        progress(place / len(shown))
        page, at = pages[time](), f"At time {describe(time)}"
        answers += [f"{at}: {answer}" for answer in page.answers]
        sections += [Section(f"{at}: {part.title}", part.parts) for part in page.sections]
    if len(shown) < len(pages):
        answers.append(f"These are the last {len(shown)} of {len(pages)} times. The table has all.")
    lead = f"Each time's visits were analysed as a sample of their own. {at}: "
    return replace(page, source="", answers=answers, sections=sections, methods=lead + page.methods)


def _explained_once(sections: Sequence[Section]) -> list[Section]:
    said: set[object] = set()

    def trimmed(part: Part) -> Part:
        if not isinstance(part, Table):
            return part
        terms = {term: text for term, text in part.terms.items() if (term, text) not in said}
        footnotes = [text for text in part.footnotes if text not in said]
        said.update(terms.items(), footnotes)
        return replace(part, terms=terms, footnotes=footnotes)

    return [Section(one.title, [*map(trimmed, one.parts)]) for one in sections if one.parts]


def _is_unbreakable(text: str) -> bool:
    return any(len(word) > _LONGEST_WORD for word in text.split())


def render(page: Page, warnings: Sequence[str], seed: int | None = None) -> str:
    import jinja2

    loader = jinja2.FileSystemLoader(str(Path(__file__).parent / "templates"))
    templates = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    templates.tests["unbreakable"] = _is_unbreakable
    seeded = "" if seed is None else f", with the random seed {seed}"
    return templates.get_template("page.html").render(
        title=page.title,
        source=page.source,
        answers=page.answers,
        key=page.key,
        warnings=warnings,
        sections=_explained_once(page.sections),
        methods=f"{page.methods} Computations used the QGIS plugin Quadrat {__version__}{seeded}.",
        references=cited_in(page.methods),
        most_rows=MOST_TABLE_ROWS,
    )
