"""The page behind each algorithm's Help button: its example runs, and gives what the page says."""

import pytest
from examples import (
    COUNTY,
    Examples,
    explained_columns,
    headings,
    is_among,
    labels,
    names_in_italics,
    sections,
)

from quadrat.algorithms.provider import ALGORITHMS
from quadrat.algorithms.styles.tables import ALIASES

OF_QGIS = {"Advanced", "Generate XYZ tiles", "Layers", "Results Viewer", "Transparency"}

pytestmark = pytest.mark.parametrize("page", [kind.ID for kind in ALGORITHMS])


@pytest.fixture(scope="module")
def examples():
    return Examples()


def test_the_page_has_its_sections(page):
    found = sections(page)
    assert list(found) == ["Example", "Parameters", "Reading the result", "Next"]
    assert all(text.strip() for text in found.values())


def test_the_example_runs_with_just_the_warnings_that_it_quotes(page, examples):
    example = examples[page]
    assert page in [algorithm.name() for algorithm in example.algorithms]
    quotes = example.quoted_warnings()
    assert [text for text in example.log.warnings if not any(q in text for q in quotes)] == []
    assert [quote for quote in quotes if not example.log.warned(quote)] == []


def test_the_example_gives_the_figures_that_it_quotes(page, examples):
    quoted = examples[page].quoted_figures()
    figures = examples[page].figures() + examples[COUNTY].true_values()
    assert quoted
    assert [figure for figure in quoted if not is_among(figure, figures)] == []


def test_the_names_in_italics_are_those_of_the_dialogs(page, examples, provider):
    algorithms = [*provider.algorithms(), *examples[page].algorithms]
    known = OF_QGIS.union(ALIASES.values(), *map(labels, algorithms))
    assert names_in_italics(page) - known == set()


def test_the_columns_that_it_explains_are_in_the_result_under_those_headings(page, examples):
    written = headings(page)
    assert {*explained_columns(page), *written} - examples[page].columns() == set()
    assert written == {name: ALIASES.get(name) for name in written}
