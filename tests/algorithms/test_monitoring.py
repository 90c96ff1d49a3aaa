import numpy as np
import pytest
import reference
from layers import Log, cells, column, edited, estimates, layer, output, refused, rows, run
from series import drifting, slope

YEARS = [2010, 2012, 2015, 2016, 2020]
CARBON = drifting(5, 300)
FIELDS = [f"soc_{year}" for year in YEARS]


@pytest.fixture
def frame():
    return cells(300, soil=["clay", "sand"] * 150, **dict(zip(FIELDS, CARBON)))


def measured(visits):
    """The visits with each time's value in one field."""
    formula = "attribute('soc_' || q_time)"
    return output(
        "native:fieldcalculator", INPUT=visits, FIELD_NAME="soc", FIELD_TYPE=0, FORMULA=formula
    )


def network(frame, design=4, **draw):
    sites = output("drawsample", INPUT=frame, **{"SIZE": 120, "SEED": 1, **draw})
    times = ",".join(map(str, YEARS))
    return measured(output("assignpanels", INPUT=sites, DESIGN=design, TIMES=times, SEED=2))


def statistics(sample, log=None, **parameters):
    table = rows(output("estimatetrend", log, INPUT=sample, **{"FIELDS": ["soc"], **parameters}))
    return {
        (r["statistic"], r["time"]) if r["time"] is not None else r["statistic"]: r for r in table
    }


def long_table(**changes):
    columns = {
        "site": list("abcabcabc"),
        "time": [2020] * 3 + [2021] * 3 + [2023] * 3,
        "soc": [1.0, 2, 3, 2, 2, 5, 3, 5, 7],
        **changes,
    }
    return layer(**columns)


def declared(table, log=None, **more):
    return output("declaredesign", log, INPUT=table, SITE_FIELD="site", TIME_FIELD="time", **more)


@pytest.mark.parametrize(("design", "per_time"), [(0, 120), (1, 24), (2, 60), (3, 40), (4, 40)])
def test_from_a_frame_to_a_trend_under_each_design(frame, design, per_time, tmp_path):
    sites = output("drawsample", INPUT=frame, SIZE=120, STRATA_FIELD="soil", SEED=1)
    log, file = Log(), tmp_path / "visits.gpkg"
    planned = run(
        "assignpanels",
        log,
        INPUT=sites,
        DESIGN=design,
        TIMES="2010,2012,2015,2016,2020",
        SEED=2,
        OUTPUT=file,
    )
    assert (planned["SITES_PER_TIME"], log.warnings) == (per_time, [])
    visits = rows(file)
    assert [v["q_id"] for v in visits] == list(range(1, 5 * per_time + 1))
    drawn = {site["q_id"]: (site["q_unit"], site["q_lat"]) for site in rows(sites)}
    assert all(drawn[v["q_site"]] == (v["q_unit"], v["q_lat"]) for v in visits)

    result = run("estimatetrend", INPUT=measured(str(file)), FIELDS=["soc"])
    assert abs(result["TREND"] - slope(YEARS, CARBON.mean(axis=1))) < 3 * result["TREND_SE"]


def test_estimate_gives_each_time_as_the_trend_does(frame, tmp_path):
    sample, report = network(frame, STRATA_FIELD="soil"), tmp_path / "report.html"
    result = run("estimate", INPUT=sample, FIELDS=["soc"], OUTPUT_HTML=report)
    each = {(r["statistic"], r["time"]): r for r in rows(result["OUTPUT"])}
    for quantity, name in enumerate(["mean", "total"]):
        from_trend = statistics(sample, QUANTITY=quantity)
        assert [each[name, year] for year in YEARS] == [from_trend[name, year] for year in YEARS]
    in_2015 = [v["soc"] for v in rows(sample) if v["q_time"] == 2015]
    assert each["mean", 2015]["estimate"] == pytest.approx(np.mean(in_2015))
    assert result["MEAN"] == each["mean", 2020]["estimate"]
    assert "At time 2016: The mean of soc" in report.read_text(encoding="utf-8")


def test_every_estimator_gives_rows_for_each_time(frame):
    grid = network(frame, design=0, METHOD=2, SIZE=60)
    accuracy = run(
        "assessaccuracy",
        INPUT=grid,
        REFERENCE_FIELD="soil",
        MAP_FIELD="q_stratum",
        OUTPUT_MATRIX="memory:",
    )
    for table in (
        output("gridvariance", INPUT=grid, FIELDS=["soc"]),
        output("validatemap", INPUT=grid, OBSERVED_FIELD="soc", PREDICTED_FIELD="soc_2010"),
        accuracy["OUTPUT"],
        accuracy["OUTPUT_MATRIX"],
    ):
        assert sorted(set(column(table, "time"))) == YEARS


def test_a_field_per_time_is_a_row_per_visit(frame):
    sites, log = output("drawsample", INPUT=frame, SIZE=120, SEED=1), Log()
    long = statistics(network(frame, design=0), MODEL=1)
    for parameters in (
        {"FIELDS": FIELDS},
        {"FIELDS": FIELDS[::-1], "TIMES": "2020, 1 Jan 2016, 2015-01-01, 2012, 2010"},
    ):
        wide = statistics(sites, log, MODEL=1, **parameters)
        assert wide.keys() == long.keys()
        for key in long:
            assert wide[key] == pytest.approx(long[key])


def test_a_time_without_data_is_skipped_by_every_estimator(frame):
    sample, log = network(frame, design=0), Log()
    edited(sample, "soc", dict.fromkeys(range(480, 600)))
    assert ("mean", 2020) not in statistics(sample, log)
    assert set(column(output("estimate", log, INPUT=sample, FIELDS=["soc"]), "time")) == set(
        YEARS[:4]
    )
    assert sum("no data yet: time 2020" in warning for warning in log.warnings) == 2


@pytest.mark.parametrize("suffix", ["csv", "shp", "xlsx"])
def test_a_monitoring_sample_survives_a_file(frame, suffix, tmp_path):
    sample = network(frame, STRATA_FIELD="soil", RESERVES=2)
    edited(sample, "soc", {row: None for row, r in enumerate(column(sample, "q_reserve")) if r})
    saved = output("native:savefeatures", INPUT=sample, OUTPUT=tmp_path / f"visits.{suffix}")
    assert statistics(saved)["trend"] == pytest.approx(statistics(sample)["trend"], rel=1e-6)


def test_an_existing_network_as_in_r(tmp_path):
    file, report = "sinop_rotating.csv", tmp_path / "trend.html"
    sample = declared(reference.path(file))
    result = run("estimatetrend", INPUT=sample, FIELDS=["ndvi"], MEANS=1, OUTPUT_HTML=report)
    reference.assert_as_in_r(file, "design, gls", "trend", result["TREND"], result["TREND_SE"])
    page = report.read_text(encoding="utf-8")
    assert "shows a fall" in page
    assert "combined by generalised least squares" in page
    assert "Geoderma 164" in page


def test_dates_become_decimal_years():
    dates = ["03/04/2020"] * 3 + ["03/04/2021"] * 3 + ["03/04/2023"] * 3
    refused(
        ["row 1", "03/04/2020", "DATE_ORDER"],
        "declaredesign",
        INPUT=long_table(time=dates),
        SITE_FIELD="site",
        TIME_FIELD="time",
    )
    day_first = declared(long_table(time=dates), DATE_ORDER=1)
    years = [2020 + 93 / 366, 2021 + 92 / 365, 2023 + 92 / 365]
    assert sorted(set(column(day_first, "q_time"))) == pytest.approx(years)
    assert statistics(day_first)["trend"]["estimate"] == pytest.approx(slope(years, [2, 3, 5]))


def test_covariates_step_and_forecast_reach_the_table_and_the_report(frame, tmp_path):
    sample, report = network(frame), tmp_path / "trend.html"
    found = statistics(sample, MODEL=1, FORECAST_TIME=2025, OUTPUT_HTML=report)
    line = found["intercept"]["estimate"] + 15 * found["trend"]["estimate"]
    assert found["forecast", 2025]["estimate"] == pytest.approx(line)
    parts = [found[f"trend_variance_{part}"]["estimate"] for part in ("process", "sampling")]
    assert sum(parts) == pytest.approx(found["trend"]["se"] ** 2)
    assert "The forecast for 2025" in report.read_text(encoding="utf-8")
    wet = output("native:fieldcalculator", INPUT=sample, FIELD_NAME="<b>", FORMULA="q_time % 4")
    found = statistics(
        wet, MODEL=1, STEP_TIME="2014-06-01", COVARIATE_FIELDS=["<b>"], OUTPUT_HTML=report
    )
    assert (found["coefficient"]["domain"], found["step"]["df"]) == ("<b>", 2)
    assert "<b>" not in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "parameters", "words"),
    [
        ({"soc": [1.0, 2, 3] + [None] * 6}, {}, ["one time only", "2020"]),
        ({}, {"MODEL": 2}, ["3 times, too few"]),
        ({}, {"MODEL": 1, "STEP_TIME": 2030}, ["step at 2030 lies outside the period"]),
        ({}, {"MODEL": 1, "STEP_TIME": "01/02/2021"}, ["STEP_TIME", "DATE_ORDER"]),
        ({}, {"FORECAST_TIME": 2030}, ["hybrid"]),
        ({}, {"QUANTITY": 1}, ["total needs the population's size"]),
        (
            {"rain": [1, 1, 1, 2, 2, 9, 3, 3, 3]},
            {"MODEL": 1, "COVARIATE_FIELDS": ["rain"]},
            ["'rain' varies within time 2021", "q_id 6"],
        ),
    ],
)
def test_bad_input_for_a_trend_is_named(changes, parameters, words):
    sample = declared(long_table(**changes))
    refused(words, "estimatetrend", INPUT=sample, FIELDS=["soc"], **parameters)


@pytest.mark.parametrize(
    ("changes", "parameters", "words"),
    [
        (
            {"site": list("abcabbabc")},
            {},
            ["Site 'b' occurs twice at time 2021", "row 5 and row 6"],
        ),
        ({"time": [2020] * 3 + [2021] * 3 + [2023, 2023, 2024]}, {}, ["2024", "only one visit"]),
        ({"s": list("xxxxxxxxy")}, {"STRATA_FIELD": "s"}, ["field 's'", "site 'c'", "row 9"]),
        ({}, {"TIME_FIELD": None}, ["TIME_FIELD"]),
    ],
)
def test_bad_networks_are_named(changes, parameters, words):
    parameters = {"SITE_FIELD": "site", "TIME_FIELD": "time", **parameters}
    refused(words, "declaredesign", INPUT=long_table(**changes), **parameters)


def test_visits_never_pass_for_sites(frame):
    sample = network(frame)
    refused(["q_time", "SITE_FIELD"], "declaredesign", INPUT=sample)
    refused(["already has a row for each visit"], "assignpanels", INPUT=sample, TIMES="1,2")
    sample.dataProvider().deleteAttributes([sample.fields().indexOf("q_time")])
    sample.updateFields()
    refused(["q_time is missing"], "estimate", INPUT=sample, FIELDS=["soc"])


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"TIMES": "2020"}, ["at least two times"]),
        ({"TIMES": "2020,2020"}, ["TIMES", "2020 is given more than once"]),
        ({"TIMES": "2020,soon"}, ["TIMES", "entry 2", "soon"]),
        ({"DESIGN": 1}, ["5 sites", "6 sites give 2 per time"]),
        ({"DESIGN": 4, "PERIOD": 4}, ["period must be 1 to 3"]),
    ],
)
def test_bad_schedules_are_named(frame, parameters, words):
    sites = output("drawsample", INPUT=frame, SIZE=5)
    refused(words, "assignpanels", INPUT=sites, **{"TIMES": "1,2,3", **parameters})


def test_one_field_of_an_ordinary_sample_is_one_time(frame):
    sites = output("drawsample", INPUT=frame, SIZE=5)
    refused(["one time only"], "estimatetrend", INPUT=sites, FIELDS=FIELDS[:1])
    refused(["1 time for 5 fields"], "estimatetrend", INPUT=sites, FIELDS=FIELDS, TIMES="2020")
    assert estimates(sites, FIELDS[:1])[FIELDS[0], "mean"]["time"] is None


def test_panels_are_compared_on_a_time_series(frame, tmp_path):
    log, report = Log(), tmp_path / "panels.html"
    table = rows(
        output(
            "comparepanels",
            log,
            INPUT=frame,
            FIELDS=FIELDS,
            SIZE=70,
            REPEATS=100,
            SEED=1,
            OUTPUT_HTML=report,
        )
    )
    trend = {(r["design"], r["estimator"]): r for r in table if r["target"] == "trend"}
    assert len(table) == 3 * len(trend) == 18
    assert log.warned("'independent-synchronous' is left out", "350 sites")
    assert (
        trend["static-synchronous", "ht"]["variance"]
        < trend["rotating panel", "ht"]["variance"] / 3
    )
    page = report.read_text(encoding="utf-8")
    assert "Trend: &#39;static-synchronous&#39; is the most precise" in page
    assert "random seed 1" in page


def test_a_site_that_was_outside_and_is_left_empty_later_is_pointed_out(frame):
    sample, log = network(frame, design=0), Log()
    edited(edited(sample, "q_status", {0: "outside"}), "soc", {0: None, 120: None})
    output("estimate", log, INPUT=sample, FIELDS=["soc"])
    assert log.warned("Outside the target earlier", "1 site at time 2012")


def test_a_sites_stratum_may_differ_in_letter_case_between_visits():
    table = long_table(zone=["CLAY"] + ["clay"] * 8)
    sample = declared(table, STRATA_FIELD="zone", STRATA_TABLE=layer(stratum=["clay"], size=[30]))
    assert column(sample, "q_weight") == [10] * 9
