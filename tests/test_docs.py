import re

import pytest
from reference import ROOT

from quadrat.core.design import Kind
from quadrat.core.design.columns import NAMES

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_every_page(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert page.name == "README.md" or page.name in PAGES[0].read_text(encoding="utf-8")


def test_every_design_column_and_kind_is_documented():
    text = (ROOT / "docs" / "design-columns.md").read_text(encoding="utf-8")
    assert [
        name for name in (*NAMES, *(kind.value for kind in Kind)) if f"`{name}`" not in text
    ] == []
