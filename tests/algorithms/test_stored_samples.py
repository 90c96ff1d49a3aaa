"""Samples in each released column format. These files and their estimates never change."""

import csv
import re
import shutil
import subprocess
from fnmatch import fnmatch

import pytest
from layers import output, rows
from reference import ROOT

from quadrat.core.design import Kind, Measure
from quadrat.core.design.amendments import AMENDMENTS

STORED = ROOT / "tests" / "stored"
FILES = sorted(STORED.glob("v*/*.csv"))
R_PAGE = (ROOT / "docs" / "reference" / "r-survey.md").read_text(encoding="utf-8")


def read(file):
    return list(csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines()))


def tag(file):
    return read(file)[0]["q_design"].rpartition("-")[0]


def r_call(file):
    for tags, call in re.findall(r"^\| (`.+`) \| `(svydesign.+)` \|$", R_PAGE, re.M):
        if any(fnmatch(tag(file), pattern) for pattern in re.findall("`(.+?)`", tags)):
            return call
    return None


def r_block(word):
    return next(code for code in re.findall(r"```r\n(.*?)```", R_PAGE, re.S) if word in code)


def test_there_is_a_sample_of_every_design():
    parts = {part for file in FILES for part in re.split("[-+]", tag(file))}
    assert parts == {one.value for one in (*Kind, *Measure)} | {one.name for one in AMENDMENTS}


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name} {file.stem}")
def test_a_stored_sample_gives_its_estimates(file):
    table = rows(output("estimate", INPUT=file, FIELDS=["y"], AREA_UNIT=1))
    if "q_time" in read(file)[0]:
        table += rows(output("estimatetrend", INPUT=file, FIELDS=["y"]))
    found = {(row["time"], row["statistic"]): row for row in table}
    expected = [
        r for r in read(STORED / f"{file.parent.name}_estimates.csv") if r["sample"] == file.stem
    ]
    assert expected
    for row in expected:
        now = found[float(row["time"]) if row["time"] else None, row["statistic"]]
        for column in ("estimate", "se", "df"):
            assert now[column] == pytest.approx(float(row[column]), rel=1e-9)


@pytest.mark.parametrize("name", ["units", "twostage", "twostage_points"])
def test_stored_areas_give_the_total_of_a_density(name):
    file = STORED / "v1_areas" / f"{name}.csv"
    inside = [row for row in read(file) if row["q_status"] != "outside"]
    land = [float(row["q_weight"]) * float(row.get("q_area", 1)) for row in inside]
    mean = sum(m2 * float(row["y"]) for m2, row in zip(land, inside)) / sum(land)
    table = rows(output("estimate", INPUT=file, FIELDS=["y"], VALUES=2))
    # The study area is half of a rectangle of 1,900 m by 1,300 m.
    assert [row["estimate"] for row in table] == [
        pytest.approx(mean, rel=1e-9),
        pytest.approx(123.5 * mean, rel=2e-3),
    ]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R with the survey package")
def test_the_documented_r_calls_give_the_same_totals():
    start, fieldwork = r_block("library"), r_block("q_reserve")
    script, ours = "if (!requireNamespace('survey')) quit(status = 9)\n", []
    for file in filter(r_call, FILES):
        script += start.replace("sample.csv", file.as_posix())
        script += "if (!is.null(s$q_time)) s <- subset(s, q_time == 2025)\n"
        script += fieldwork * (file.stem == "fieldwork")
        script += "s$y[s$q_status %in% 'outside'] <- 0\n"
        last = rows(output("estimate", INPUT=file, FIELDS=["y"], AREA_UNIT=1, ESTIMATOR=1))[-1]
        script += f"found <- svy{last['statistic']}(~y, {r_call(file)})\n"
        script += "cat(sprintf('%.15g', c(coef(found), SE(found))), '')\n"
        unit = 1000 if tag(file).endswith("-m") else 1
        ours += [last["estimate"] * unit, last["se"] * unit]
    clusters = STORED / "v2" / "cluster.csv"
    script += start.replace("sample.csv", clusters.as_posix())
    script += f"found <- {{{r_block('Freq = s$q_size')}}}\n"
    script += "cat(sprintf('%.15g', c(coef(found), SE(found))), '')\n"
    last = rows(output("estimate", INPUT=clusters, FIELDS=["y"], AREA_UNIT=1))[-1]
    ours += [last["estimate"], last["se"]]
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if done.returncode == 9:
        pytest.skip("needs R's survey package")
    assert len(ours) >= 30
    assert list(map(float, done.stdout.split())) == pytest.approx(ours, rel=1e-8), done.stderr


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R with the survey package")
def test_the_documented_r_calls_for_amendments_agree():
    start = re.findall(r"```r\n(.*?)```", R_PAGE, re.S)[0]
    calls = re.findall(r"^\| `\+.+ \| `(.+)` \|$", R_PAGE, re.M)
    script, ours = "if (!requireNamespace('survey')) quit(status = 9)\n", []
    for name, call in zip(["post", "phase", "bulk", "bulk_across"], calls):
        file = STORED / "v2" / f"{name}.csv"
        script += start.replace("sample.csv", file.as_posix())
        script += f"design <- {r_call(STORED / 'v1' / 'simple.csv')}\n" * (name == "post")
        script += f"found <- svytotal(~y, {call})\n"
        script += "cat(sprintf('%.15g', c(coef(found), SE(found))), '')\n"
        total = rows(output("estimate", INPUT=file, FIELDS=["y"], AREA_UNIT=1))[-1]
        close = 0.04 if name == "phase" else 1e-8
        ours += [pytest.approx(total["estimate"]), pytest.approx(total["se"], rel=close)]
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if done.returncode == 9:
        pytest.skip("needs R's survey package")
    assert len(ours) == 8
    assert list(map(float, done.stdout.split())) == ours, done.stderr
