import math

import numpy as np
import pytest
import reference
from layers import Log, cells, column, estimates, layer, output, refused, rows, run
from simulation import assert_centred

from quadrat.core import estimation, sampling

EVERGREEN_FOREST = "42"


def test_a_table_of_strata_gives_a_plan_that_a_draw_takes(tmp_path):
    table = layer(stratum=["b", "a"], N=[30, 10], sd=[1.0, 3.0], mean=[5.0, 9.0], cost=[2, 7])
    fields = {"SIZE_FIELD": "N", "SD_FIELD": "sd", "MEAN_FIELD": "mean", "COST_FIELD": "cost"}
    result = run(
        "samplesize", INPUT=table, SIZE=12, ALLOCATION=2, OUTPUT_HTML=tmp_path / "r.html", **fields
    )
    assert rows(result["OUTPUT"]) == [
        {"stratum": "a", "units": 10, "sd": 3, "cost": 7, "n": 6},
        {"stratum": "b", "units": 30, "sd": 1, "cost": 2, "n": 6},
    ]
    se = math.sqrt(0.25**2 * 0.4 * 9 / 6 + 0.75**2 * 0.8 / 6)
    assert [
        result[name] for name in ("SAMPLE_SIZE", "EXPECTED_SE", "EXPECTED_COST")
    ] == pytest.approx([12, se, 54])
    assert "Draw 12 units in 2 strata" in (tmp_path / "r.html").read_text(encoding="utf-8")
    frame = layer(h=["a"] * 10 + ["b"] * 30)
    assert (
        column(
            output("drawsample", INPUT=frame, STRATA_FIELD="h", PLAN=result["OUTPUT"]), "h"
        ).count("a")
        == 6
    )


def test_a_proportion_needs_the_textbook_385():
    assert (
        run("samplesize", INPUT=layer(p=[0.5]), PROPORTION_FIELD="p", RELATIVE_ERROR=10)[
            "SAMPLE_SIZE"
        ]
        == 385
    )
    finite = run(
        "samplesize",
        INPUT=layer(p=[0.5], N=[1000]),
        PROPORTION_FIELD="p",
        SIZE_FIELD="N",
        RELATIVE_ERROR=10,
    )
    assert finite["SAMPLE_SIZE"] == 278


def test_a_budget_without_a_prior(tmp_path):
    result = run(
        "samplesize",
        INPUT=layer(c=[2, 4] * 20),
        COST_FIELD="c",
        BUDGET=31,
        OUTPUT_HTML=tmp_path / "r.html",
    )
    assert (result["SAMPLE_SIZE"], result["EXPECTED_COST"], result["EXPECTED_SE"]) == (10, 30, None)


def test_the_spatial_option_shrinks_the_sample_with_a_warning():
    frame, log = cells(100, y=[1, 1, 1, 1, 1, 3, 3, 3, 3, 3] * 10), Log()
    target = {"INPUT": frame, "PRIOR_FIELD": "y", "STANDARD_ERROR": 0.1}
    r = (80 - 19) / 99
    reduced = run("samplesize", log, SPATIAL=True, **target)["SAMPLE_SIZE"]
    assert reduced == math.ceil(run("samplesize", **target)["SAMPLE_SIZE"] * (1 - r))
    assert log.warned("too small", "really gives")


@pytest.mark.parametrize(
    ("words", "parameters"),
    [
        (["exactly one"], {"PRIOR_FIELD": "x"}),
        (["exactly one"], {"SIZE": 3, "BUDGET": 5}),
        (["PRIOR_FIELD"], {"RELATIVE_ERROR": 5}),
        (["COST_FIELD"], {"BUDGET": 5}),
        (["too small", "costs 4"], {"BUDGET": 3, "COST_FIELD": "x"}),
        (["SIZE_FIELD"], {"SIZE": 6, "SD_FIELD": "x"}),
        (["from 0 to 1"], {"SIZE": 6, "SIZE_FIELD": "x", "PROPORTION_FIELD": "x"}),
        (["one or the other"], {"SIZE": 6, "SIZE_FIELD": "x", "PRIOR_FIELD": "x"}),
    ],
)
def test_bad_input(words, parameters):
    refused(words, "samplesize", INPUT=layer(x=[1, 2, 3]), **parameters)


def test_a_pilot_must_have_two_stages():
    pilot = output("drawsample", INPUT=layer(y=range(9)), SIZE=4)
    refused(["two-stage sample"], "twostagesize", INPUT=pilot, FIELD="y")


def with_crop(frame):
    return output(
        "addcover",
        INPUT=frame,
        RASTER=reference.path("zion_landcover.tif"),
        CLASSES=EVERGREEN_FOREST,
    )


def test_chens_study_on_zion_delivers_the_planned_precision():
    frame = with_crop(
        output("createframe", INPUT=reference.path("zion_boundary.gpkg"), CELL_SIZE=1000)
    )
    frame = output("stratify", INPUT=frame, FIELD="cover_pct", METHOD=2, BIN_WIDTH=5)
    strata = {"INPUT": frame, "STRATA_FIELD": "stratum"}
    plan = run("samplesize", PRIOR_FIELD="cover_m2", ALLOCATION=2, RELATIVE_ERROR=5, **strata)
    crop, stratum = (np.array(column(frame, name)) for name in ("cover_m2", "stratum"))
    sample = output("drawsample", PLAN=plan["OUTPUT"], SEED=1, **strata)
    table = estimates(sample, ["cover_m2"], TRUE_TOTAL=float(crop.sum()))
    assert table["cover_m2", "total"]["n"] == plan["SAMPLE_SIZE"]
    assert table["cover_m2", "relative_error"]["estimate"] < 10

    sizes, rng = (
        {row["stratum"]: row["n"] for row in rows(plan["OUTPUT"])},
        np.random.default_rng(1),
    )
    draws = (sampling.simple(stratum, sizes, rng=rng) for _ in range(2000))
    errors = (
        np.array([estimation.mean(d.design, crop[d.index]).estimate for d in draws]) - crop.mean()
    )
    assert_centred(errors**2, plan["EXPECTED_SE"] ** 2)
    assert 0.93 < np.mean(np.abs(errors) <= 0.05 * crop.mean()) < 0.97


def test_chens_two_stage_study_on_zion(tmp_path):
    sizes = {"PSU_SIZE": 1500, "SSU_SIZE": 250, "OUTPUT_SSU": "memory:"}
    frames = run("createtwostageframe", INPUT=reference.path("zion_boundary.gpkg"), **sizes)
    psus = output("stratify", INPUT=with_crop(frames["OUTPUT"]), FIELD="cover_m2")
    ssus = with_crop(frames["OUTPUT_SSU"])
    draw = {"INPUT": psus, "SSU": ssus, "STRATA_FIELD": "stratum"}
    pilot = output("drawtwostage", SIZE=280, SSU_PER_PSU=12, SEED=1, **draw)
    costs = {"PSU_COST": 6, "SSU_COST": 1, "OUTPUT_HTML": tmp_path / "r.html"}
    plan = run("twostagesize", INPUT=pilot, FIELD="cover_m2", RELATIVE_ERROR=8, **costs)
    assert f"Draw {plan['PSU_COUNT']} large units (PSUs)" in (tmp_path / "r.html").read_text(
        encoding="utf-8"
    )
    crop = np.array(column(ssus, "cover_m2"))
    sample = output(
        "drawtwostage", PLAN=plan["OUTPUT"], SSU_PER_PSU=plan["SSU_PER_PSU"], SEED=2, **draw
    )
    total = estimates(sample, ["cover_m2"])["cover_m2", "total"]
    assert abs(total["estimate"] - crop.sum()) < 3.5 * total["se"]

    sizes, rng = (
        {row["stratum"]: row["n"] for row in rows(plan["OUTPUT"])},
        np.random.default_rng(1),
    )
    stratum, held, psu = (
        column(psus, "stratum"),
        column(psus, "n_ssu"),
        np.array(column(ssus, "psu_id")) - 1,
    )
    draws = (
        sampling.two_stage(stratum, sizes, held, plan["SSU_PER_PSU"], rng=rng) for _ in range(800)
    )
    totals = [estimation.total(d.design, crop[d.index(psu)]).estimate for d in draws]
    assert_centred(totals, crop.sum())
    assert np.std(totals) / len(crop) == pytest.approx(plan["EXPECTED_SE"], rel=0.1)


def test_whole_numbers_may_be_shares():
    table = {"SIZE_FIELD": "N", "PROPORTION_FIELD": "p", "RELATIVE_ERROR": 5}
    whole, log = layer(N=[60, 30, 10], p=[0.5, 0.3, 0.1]), Log()
    run("samplesize", log, INPUT=whole, **table)
    assert log.warned("SIZE_IS_AREA")
    shares = run("samplesize", INPUT=layer(N=[0.6, 0.3, 0.1], p=[0.5, 0.3, 0.1]), **table)
    assert (
        run("samplesize", INPUT=whole, SIZE_IS_AREA=True, **table)["SAMPLE_SIZE"]
        == shares["SAMPLE_SIZE"]
    )


@pytest.mark.parametrize("algorithm", ["samplesize", "drawsample", "drawtwostage"])
def test_plain_neyman_warns_of_a_starved_stratum_and_guarded_neyman_feeds_it(algorithm, tmp_path):
    frame = cells(100, h=["bare"] * 80 + ["farmed"] * 20, mapped=[0] * 80 + list(range(20)))
    given = {"INPUT": frame, "STRATA_FIELD": "h", "PRIOR_FIELD": "mapped", "SIZE": 20}
    given |= {"SSU_SIZE": 50, "SSU_PER_PSU": 1, "OUTPUT_HTML": tmp_path / "plan.html"}
    for allocation, bare in ((2, 2), (4, 8)):
        log = Log()
        made = rows(output(algorithm, log, **given, ALLOCATION=allocation))
        assert made[0]["n" if algorithm == "samplesize" else "q_drawn"] == bare
        assert log.warned("starves", "'bare'", "guarded Neyman") == (allocation == 2)
