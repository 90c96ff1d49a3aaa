"""The pages of `docs` as HTML that needs no network and no script.

`help` has the folders of `docs`, with `index.html` for each `README.md`. The pictures stay in
`docs/images`, which ships beside it.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markdown_it import MarkdownIt
from markdown_it.token import Token

from . import DOCS, HELP

INDEX = "README.md"
PARTS = ("start", "tutorials", "how-to", "reference")

_HERE = Path(__file__).parent
_STYLE = HELP / "manual.css"
_COMMENT = re.compile(r"^<!--.*?-->\n", re.M | re.S)
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


@dataclass(frozen=True)
class Heading:
    level: int
    text: str
    anchor: str


@dataclass(frozen=True)
class Page:
    source: Path
    headings: list[Heading]
    leads_to: list[Path]
    """The pages that it links to, in order."""
    body: str

    @property
    def title(self) -> str:
        return self.headings[0].text


def shipped(source: Path) -> Path:
    """Where a file of `docs` is for a reader of the HTML."""
    if source.suffix != ".md":
        return source
    page = HELP / source.relative_to(DOCS)
    return page.with_name("index.html") if source.name == INDEX else page.with_suffix(".html")


def _relative(target: Path, source: Path) -> str:
    return Path(os.path.relpath(target, shipped(source).parent)).as_posix()


def _anchor(text: str, taken: Counter[str]) -> str:
    """As GitHub makes them, so that one link serves both."""
    plain = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
    taken[plain] += 1
    return plain if taken[plain] == 1 else f"{plain}-{taken[plain] - 1}"


def _name_headings(tokens: list[Token]) -> list[Heading]:
    headings, taken = [], Counter[str]()
    for opening, content in zip(tokens, tokens[1:]):
        if opening.type == "heading_open":
            text = "".join(part.content for part in content.children or [])
            headings.append(Heading(int(opening.tag[1]), text, _anchor(text, taken)))
            opening.attrSet("id", headings[-1].anchor)
    return headings


def _redirect_links(tokens: list[Token], source: Path) -> list[Path]:
    targets = []
    for token in (child for parent in tokens for child in parent.children or []):
        for attribute in {"href", "src"} & token.attrs.keys():
            link = urlsplit(str(token.attrs[attribute]))
            if link.path and not link.scheme:
                targets.append(Path(os.path.normpath(source.parent / link.path)))
                if not targets[-1].is_relative_to(DOCS):
                    raise ValueError(f"{source} links to {link.path}, which is not in the manual.")
                moved = link._replace(path=_relative(shipped(targets[-1]), source))
                token.attrSet(attribute, moved.geturl())
    return list(dict.fromkeys(targets))


def read(source: Path) -> Page:
    tokens = _MARKDOWN.parse(_COMMENT.sub("", source.read_text(encoding="utf-8")))
    headings, leads_to = _name_headings(tokens), _redirect_links(tokens, source)
    body = _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})
    return Page(source, headings, leads_to, body)


def listed_in(source: Path) -> Path:
    """The index that lists this page: its folder's, and for an index the one above."""
    return (source.parent.parent if source.name == INDEX else source.parent) / INDEX


def _beside(page: Page, manual: dict[Path, Page]) -> list[Page]:
    """Its folder's index, and the pages of that folder in the order of the index."""
    index = manual[page.source.with_name(INDEX)]
    listed = [one for one in index.leads_to if one in manual and listed_in(one) == index.source]
    return [index, *(manual[source] for source in listed)]


def files() -> dict[Path, str]:
    """Everything in `help`."""
    manual = {source: read(source) for source in sorted(DOCS.rglob("*.md"))}
    parts = [manual[DOCS / part / INDEX] for part in PARTS]
    template = Environment(
        loader=FileSystemLoader(_HERE),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    ).get_template("page.html")
    found = {_STYLE: (_HERE / _STYLE.name).read_text(encoding="utf-8")}
    for source, page in manual.items():
        found[shipped(source)] = template.render(
            page=page,
            parts=parts,
            part=next((one for one in parts if source.is_relative_to(one.source.parent)), None),
            beside=_beside(page, manual),
            style=_relative(_STYLE, source),
            home=_relative(shipped(DOCS / INDEX), source),
            link=lambda other, source=source: _relative(shipped(other.source), source),
        )
    return found


def write() -> None:
    wanted = files()
    for stale in {path for path in HELP.rglob("*") if path.is_file()} - wanted.keys():
        stale.unlink()
    for path, text in wanted.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
