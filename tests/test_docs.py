"""The manual, as sources in `docs` and as the HTML that ships."""

import re
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

import pytest
from manual import DOCS, HELP, ROOT

from quadrat.core.design import Kind
from quadrat.core.design.columns import NAMES


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.links, self.anchors = [], {""}
        self.feed(page.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.links += [value for name, value in attrs if name in ("href", "src")]
        self.anchors |= {value for name, value in attrs if name == "id"}


def followed(folder):
    """Each link of the pages in the folder: its page and text, and its file if it has one."""
    pages = {page: Parsed(page) for page in sorted(folder.rglob("*.html"))}
    for page, parsed in pages.items():
        for link in parsed.links:
            url = urlsplit(urljoin(page.as_uri(), link))
            file = Path(unquote(url.path))
            anchors = pages[file].anchors if file in pages else {""}
            is_there = url.scheme == "file" and file.is_file() and unquote(url.fragment) in anchors
            yield page.relative_to(folder).as_posix(), link, file if is_there else None


@pytest.fixture(scope="module")
def site():
    pytest.importorskip("markdown_it", reason="needs markdown-it-py: run scripts/setup --dev")
    from manual import site

    return site


def test_the_html_is_what_the_sources_give(site):
    shipped = {file: file.read_text(encoding="utf-8") for file in HELP.rglob("*.*")}
    wanted = site.files()
    differ = {file for file in {*shipped, *wanted} if shipped.get(file) != wanted.get(file)}
    assert differ == set(), "Run scripts/reference."


def test_every_link_and_picture_is_there_without_a_network():
    assert [(page, link) for page, link, file in followed(HELP) if not file] == []


def test_a_dead_link_is_found(tmp_path):
    dead = ["c.html", "b.html#other", "#part", "map.png", "https://localhost/b.html"]
    links = "".join(f'<a href="{link}"></a>' for link in ["b.html#part", *dead, "#"])
    (tmp_path / "a.html").write_text(links)
    (tmp_path / "b.html").write_text('<h2 id="part">Part</h2>')
    assert [link for _, link, file in followed(tmp_path) if not file] == dead


def test_every_picture_is_shown_and_small():
    pictures = set((DOCS / "images").iterdir())
    assert pictures - {file for *_, file in followed(HELP)} == set()
    assert [one.name for one in pictures if not 2_000 < one.stat().st_size < 150_000] == []
    assert sum(one.stat().st_size for one in pictures) < 3_000_000


def test_every_page_is_in_its_index(site):
    pages = {source: site.read(source) for source in DOCS.rglob("*.md")}
    listed = {
        one
        for page in pages.values()
        for one in page.leads_to
        if site.listed_in(one) == page.source
    }
    assert pages.keys() - listed == {DOCS / "README.md"}


def test_text_stays_text_and_headings_get_the_anchors_of_github(site, tmp_path):
    source = tmp_path / "page.md"
    source.write_text("# R's `survey`, <b>\n\n<!-- A note. -->\n\n## Next\n\n## Next\n")
    page = site.read(source)
    assert [heading.anchor for heading in page.headings] == ["rs-survey-b", "next", "next-1"]
    assert "&lt;b&gt;" in page.body
    assert "note" not in page.body


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_the_pages_of_the_repository_link_to_files(name):
    links = re.findall(r"\]\(([^)#]+)", (ROOT / name).read_text(encoding="utf-8"))
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []


def test_every_design_column_and_kind_is_documented():
    text = (DOCS / "reference" / "design-columns.md").read_text(encoding="utf-8")
    assert [
        name for name in (*NAMES, *(kind.value for kind in Kind)) if f"`{name}`" not in text
    ] == []
