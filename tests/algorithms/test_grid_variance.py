import numpy as np
import pytest
import reference
import shapely
import shapes
from layers import Log, edited, estimates, layer, output, refused, rows
from scipy.spatial.distance import cdist
from shapely.affinity import rotate

from quadrat.core.sampling import Zones

METHODS = ["simple", "paired", "geary", "moran", "matern", "model", "gradient"]
XY = 50 + 100 * np.indices((10, 10)).reshape(2, -1).T
NOISE = np.random.default_rng(1).normal(size=100)


def turned(shape, angle):
    return shapes.placed(rotate(shape, angle, origin=(0, 0)))


def network(z=NOISE, xy=XY, angle=0, **columns):
    points = layer([turned(point, angle) for point in shapely.points(xy)], z=z, **columns)
    return output("declaredesign", INPUT=points, DESIGN=2, POPULATION_SIZE=100, SIZE_UNIT=1)


def variances(sample, log=None, domain=None, **parameters):
    table = rows(output("gridvariance", log, INPUT=sample, FIELDS=["z"], **parameters))
    return {
        r["method"]: r["se"] ** 2
        for r in table
        if (r["statistic"], r["domain"]) == ("mean", domain)
    }


def test_voorst_matches_r_and_has_its_report(tmp_path):
    grid = {"DESIGN": 2, "X_FIELD": "s1", "Y_FIELD": "s2", "POPULATION_SIZE": 470.5, "SIZE_UNIT": 1}
    sample, log = output("declaredesign", INPUT=reference.path("voorst_grid.csv"), **grid), Log()
    area = reference.path("voorst_strata.gpkg")
    table = rows(
        output(
            "gridvariance",
            log,
            INPUT=sample,
            FIELDS=["z"],
            AREA=area,
            OUTPUT_HTML=tmp_path / "r.html",
        )
    )
    assert [(row["method"], row["statistic"]) for row in table] == [
        (m, s) for m in METHODS for s in ("mean", "total")
    ]
    for mean, total in zip(table[::2], table[1::2]):
        assert (total["estimate"], total["se"]) == pytest.approx(
            (470.5 * mean["estimate"], 470.5 * mean["se"])
        )
        if mean["method"] in ("simple", "geary", "moran", "matern"):
            reference.assert_as_in_r(
                "voorst_grid.csv", mean["method"], "mean", mean["estimate"], mean["se"]
            )
    assert not any(map(log.warned, ("too large", "far too small", "own cells")))
    assert any("too large" in note and "far too small" in note for note in log.notes)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Publish the figure of the method &#39;paired&#39;" in page
    assert page.count("<figure>") == 4


def test_binary_weights_give_gearys_c_by_its_definition():
    distance = cdist(XY, XY)
    w = (distance > 0) & (distance < 142)
    c = 99 * (w * (NOISE[:, None] - NOISE) ** 2).sum() / (2 * w.sum() * 100 * NOISE.var())
    assert variances(network(), WEIGHTS=1)["geary"] == pytest.approx(c * NOISE.var(ddof=1) / 100)


@pytest.mark.parametrize("angle", [0, 25])
@pytest.mark.parametrize("with_area", [False, True])
def test_a_given_variogram_has_its_known_variance(with_area, angle):
    area = layer([turned(shapely.box(0, 0, 1000, 1000), angle)]) if with_area else None
    sample = network(angle=angle)
    assert variances(sample, AREA=area, NUGGET=3)["model"] == pytest.approx(0.03)
    exponential = variances(sample, AREA=area, VARIOGRAM=1, SILL=1, RANGE=200)["model"]
    assert exponential == pytest.approx(0.00222, rel=0.01)


def test_a_given_variogram_holds_for_the_mean_when_points_lie_outside():
    sample, log = (
        edited(network(50 + NOISE), "q_status", dict.fromkeys(range(20), "outside")),
        Log(),
    )
    assert variances(sample, log, NUGGET=3)["model"] == pytest.approx(3 / 80)
    assert log.warned("another is fitted for the total")


def test_points_outside_do_not_make_a_constant_vary():
    sample, log = edited(network(np.ones(100)), "q_status", {0: "outside"}), Log()
    assert "geary" not in variances(sample, log)
    assert log.warned("left out", "constant")


def test_a_declared_balanced_sample_has_the_nearest_neighbour_variance():
    points = layer(
        shapely.points(shapes.EAST + np.array([0, 10, 50, 80]), shapes.NORTH), z=[1, 3, 4, 8]
    )
    sample = output("declaredesign", INPUT=points, DESIGN=3, POPULATION_SIZE=40)
    total = estimates(sample, ["z"])["z", "total"]
    assert (total["estimate"], total["method"]) == (pytest.approx(160), "neighbour")
    assert total["se"] ** 2 == pytest.approx(0.9 * (2 * 20**2 + 2 * 40**2) / 2)


@pytest.mark.parametrize("method", [1, 2], ids=["square", "triangular"])
def test_the_area_gives_the_variance_that_repeated_grids_have(method):
    area = shapes.star(9, 700)
    zones, rng = Zones(area, shapes.UTM), np.random.default_rng(1)
    grids = [zones.grid(spacing=110, triangular=method == 2, rng=rng).points for _ in range(1500)]
    sample = output("drawpoints", INPUT=layer([area]), METHOD=method, SPACING=110, SEED=1)
    sample = output("native:fieldcalculator", INPUT=sample, FIELD_NAME="z", FORMULA="$x - 500000")
    found = variances(sample, AREA=layer([area]), NUGGET=1)
    assert found["model"] == pytest.approx(np.mean([1 / len(xy) for xy in grids]), rel=0.01)
    assert found["gradient"] - found["paired"] == pytest.approx(
        np.var([xy[:, 0].mean() for xy in grids]), rel=0.2
    )


def test_a_gradient_is_recommended_with_a_warning(tmp_path):
    log = Log()
    found = variances(network(XY[:, 0] + NOISE), log, OUTPUT_HTML=tmp_path / "r.html")
    assert found["gradient"] - found["paired"] == pytest.approx(100**2 / 12, rel=0.01)
    assert log.warned("steady gradient")
    assert "the one to publish (&#39;gradient&#39;)" in (tmp_path / "r.html").read_text(
        encoding="utf-8"
    )


def test_a_domain_uses_the_scores_of_all_points():
    west = XY[:, 0] < 400
    found = variances(network(side=np.where(west, "w", "e")), domain="w", DOMAIN_FIELD="side")
    scores = west * (NOISE - NOISE[west].mean()) / west.mean()
    assert list(found) == METHODS
    assert found["simple"] == pytest.approx(scores.var(ddof=1) / 100)


def test_a_method_that_cannot_apply_is_left_out_with_its_reason():
    triangular = XY * (1, 3**0.5 / 2) + np.outer(XY[:, 1] // 100 % 2, (50, 0))
    for sample, gone, reason in (
        (network(xy=triangular), {"matern"}, "square grids"),
        (network(np.ones(100)), {"geary", "moran", "model"}, "constant"),
        (network(NOISE[:4], XY[[0, 1, 10, 11]]), {"model"}, "too small to fit a variogram"),
    ):
        log = Log()
        assert set(METHODS) - set(variances(sample, log)) == gone
        assert log.warned("left out", reason)


def test_bad_input():
    log = Log()
    variances(network(), log, AREA=layer([shapes.box(0, 0, 3000, 3000)]))
    assert log.warned("about 900 points")
    refused(["RANGE"], "gridvariance", INPUT=network(), FIELDS=["z"], SILL=1)
    refused(
        ["not a grid"],
        "gridvariance",
        INPUT=output("declaredesign", INPUT=layer(z=[1, 2])),
        FIELDS=["z"],
    )
