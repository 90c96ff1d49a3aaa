"""On the paper maps, every site has a number that cannot be taken for another's."""

from itertools import combinations

import numpy as np
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from quadrat.core.fieldwork.export import map_sheets

ACROSS, UPRIGHT = SIZES = [(269.0, 158.0), (182.0, 245.0)]


def sheets_of(xy):
    overview = map_sheets.fitted(xy, np.arange(len(xy)), [(186.0, 168.0)], 200)
    return map_sheets.with_numbers(overview, xy, np.full(len(xy), 7.0), SIZES, 100)


def numbered(sheets):
    return set().union(*(sheet.tags for sheet in sheets))


@settings(max_examples=12, deadline=None)
@given(
    st.integers(0, 999), st.integers(1, 30), st.integers(1, 5), st.floats(0, 1), st.floats(0, 300)
)
def test_all_are_numbered_and_no_number_touches_another_or_a_site(seed, units, each, shape, spread):
    rng = np.random.default_rng(seed)
    xy = np.repeat(rng.random((units, 2)) * [6000, 6000 * shape], each, axis=0)
    xy += spread * rng.random(xy.shape)
    sheets = sheets_of(xy)
    assert numbered(sheets) == set(range(len(xy)))
    for sheet in sheets:
        sites = shapely.points(sheet.on_paper(xy))
        boxes = {row: shapely.box(*box) for row, box in sheet.tags.items()}
        assert all(one.distance(other) > 0.5 for one, other in combinations(boxes.values(), 2))
        for row, box in boxes.items():
            assert shapely.box(0, 0, *sheet.size).contains(box)
            assert shapely.distance(box, sites).min() > 0.7
            line = shapely.shortest_line(box, sites[row])
            assert shapely.intersects(line, list(boxes.values())).sum() <= 1


def test_a_few_sites_need_no_detail_and_a_tall_crowd_gets_upright_pages():
    rng = np.random.default_rng(1)
    assert len(sheets_of(rng.random((20, 2)) * 5000)) == 1
    overview, *details = sheets_of(rng.random((160, 2)) * [1000, 9000])
    assert not overview.tags
    assert {one.size for one in details} == {UPRIGHT}
    assert sorted(np.concatenate([one.rows for one in details])) == list(range(160))


def test_a_garden_is_enlarged_until_its_numbers_fit():
    assert len(numbered(sheets_of(np.random.default_rng(1).random((120, 2)) * 15))) == 120


def test_the_pages_are_limited(monkeypatch):
    monkeypatch.setattr(map_sheets, "MOST_DETAILS", 2)
    xy = np.random.default_rng(1).random((400, 2)) * 5000
    assert len(sheets_of(xy)) == 3
    monkeypatch.setattr(map_sheets, "MOST_SITES", 399)
    assert [sheet.tags for sheet in sheets_of(xy)] == [{}]
