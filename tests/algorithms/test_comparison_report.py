"""What the reports of `comparedesigns` and `gridvariance` say, and in what order."""

import html
import re

import numpy as np
import pytest
import shapely
import shapes
from layers import layer, output, rows


def page_of(tmp_path, algorithm, **parameters):
    table = rows(output(algorithm, OUTPUT_HTML=tmp_path / "r.html", **parameters))
    return table, (tmp_path / "r.html").read_text(encoding="utf-8")


def first_table(page):
    lines = re.findall(r"<tr.*?</tr>", page.partition("</table>")[0], re.DOTALL)
    header, *body = (
        [html.unescape(cell) for cell in re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", line)]
        for line in lines
    )
    return [dict(zip(header, line)) for line in body]


def test_the_ranking_names_hansen_hurwitz_and_shows_hajeks_bias(tmp_path):
    # Of two draws, Hájek's expectation is 1·0.8² + 1.8·2·0.8·0.2 + 2·0.2² = 1.296, not 1.5.
    frame = layer(y=[1, 2] * 10, cost=[1, 16] * 10)
    given = {"FIELD": "y", "COST_FIELD": "cost", "SIZE": 2, "EQUAL_SIZE": True, "DESIGNS": [0, 6]}
    _, page = page_of(tmp_path, "comparedesigns", INPUT=frame, SEED=1, **given)
    bias = {row["Estimator"]: float(row["Bias %"]) for row in first_table(page)}
    expected = {"Horvitz-Thompson": 0, "Hansen-Hurwitz": 0, "Hájek": 100 * (1.296 / 1.5 - 1)}
    assert bias == pytest.approx(expected, abs=4)


@pytest.mark.parametrize(("power", "short"), [(1, False), (40, True)])
def test_intervals_that_fall_short_under_the_advised_design_are_mentioned(tmp_path, power, short):
    frame = layer(y=np.linspace(0, 1, 500) ** power)
    given = {"FIELD": "y", "SIZE": 20, "DESIGNS": [0], "REPEATS": 400, "SEED": 1}
    (row,), page = page_of(tmp_path, "comparedesigns", INPUT=frame, **given)
    assert (f"held the true mean in only {row['coverage']:.0%}" in page) == short


def test_a_grids_methods_stand_side_by_side_in_each_domain(tmp_path):
    xy = 100 * np.indices((8, 8)).reshape(2, -1).T + [shapes.EAST, shapes.NORTH]
    z = np.random.default_rng(1).normal(size=64)
    points = layer(shapely.points(xy), z=z, side=["west"] * 32 + ["east"] * 32)
    sample = output("declaredesign", INPUT=points, DESIGN=2)
    _, page = page_of(tmp_path, "gridvariance", INPUT=sample, FIELDS=["z"], DOMAIN_FIELD="side")
    sides = [row["side"] for row in first_table(page)]
    assert sides[7:] == ["east"] * 7 + ["west"] * 7


def test_the_advice_names_a_variance_method_that_is_not_the_default(tmp_path):
    row, col = np.indices((40, 40)).reshape(2, -1)
    y = row + col + 24 * np.cos(np.pi * (row + 0.5) / 20)
    given = {"INPUT": layer(row=row, col=col, y=y), "FIELD": "y", "DESIGNS": [3]}
    _, page = page_of(tmp_path, "comparedesigns", SIZE=100, REPEATS=400, SEED=1, **given)
    assert "with the variance method 'gradient'" in html.unescape(page)
