import re

import pytest
from reference import ROOT

from quadrat.core.design import Kind
from quadrat.core.design.columns import NAMES

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_screenshot_is_small():
    assert 20_000 < (ROOT / "docs" / "images" / "qgis.png").stat().st_size < 300_000


def test_every_design_column_and_kind_is_documented():
    text = (ROOT / "docs" / "reference" / "design-columns.md").read_text(encoding="utf-8")
    assert [
        name for name in (*NAMES, *(kind.value for kind in Kind)) if f"`{name}`" not in text
    ] == []
