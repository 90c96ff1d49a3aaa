"""Which samples are stored as v2, and how an amendment's columns travel."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import release
from reference import ROOT

from quadrat.core import QuadratError, estimation, sampling
from quadrat.core.design import (
    Measure,
    amendments,
    declare,
    declare_clusters,
    from_columns,
    network_from_columns,
    network_to_columns,
    to_columns,
)
from quadrat.core.design.adjustments.amendment import Amendment
from quadrat.core.design.adjustments.chain import Adjustment
from quadrat.core.design.rows import Column


class Times(Amendment):
    name = "times"
    columns = (Column("factor", "q_factor", int), Column("why", "q_why", str))

    def adjust(self, sample):
        design = sample.design
        weight = design.weight * design.needed("factor")
        return sample.then(Adjustment(design, replace(design, weight=weight)))


@pytest.fixture
def amended(monkeypatch):
    monkeypatch.setattr(amendments, "AMENDMENTS", (Times(),))
    why = np.array(list("abcd"), dtype=object)
    return Times().added_to(declare(4, 40), factor=np.arange(1, 5), why=why)


def as_text(columns):
    return {name: list(map(str, values)) for name, values in columns.items()}


def test_an_amendment_is_stored_and_applied(amended):
    columns = as_text(to_columns(amended))
    assert set(columns["q_design"]) == {"simple+times-units-v2"}
    assert from_columns(columns).needed("why").tolist() == list("abcd")
    assert estimation.total(from_columns(columns), [1, 1, 1, 2]).estimate == 140
    assert to_columns(replace(amended, arrays={}))["q_design"][0] == "simple-units-v1"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"q_factor": None}, "q_factor is missing"),
        ({"q_factor": [1, 2, 3, 5]}, "q_id 4 was edited: one of .*q_factor"),
        ({"q_why": ["a", "", "c", "d"]}, "q_why of q_id 2 is empty"),
        ({"q_design": ["simple-units-v1"] * 4}, "was edited"),
        ({"q_design": ["simple+other-units-v2"] * 4}, "Update the plugin"),
    ],
)
def test_damage_to_an_amendment_is_noticed(amended, change, message):
    columns = {k: v for k, v in (to_columns(amended) | change).items() if v is not None}
    with pytest.raises(QuadratError, match=message):
        from_columns(columns)


def test_an_amendment_follows_its_sites_into_panels(amended):
    rng = np.random.default_rng(1)
    network = sampling.assign_panels(amended, [1, 2], "serially alternating", rng=rng)
    read = network_from_columns(as_text(network_to_columns(network)))
    for design, rows in zip(read.designs, read.rows):
        assert design.needed("factor").tolist() == (read.site[rows] + 1).tolist()


def test_totals_on_lines_are_in_km():
    design = from_columns(to_columns(declare(2, 5000, measure=Measure.LENGTH)))
    assert estimation.total(design, [2, 4], area_unit_m2=1e4).estimate == pytest.approx(15)


def test_the_first_release_reads_v1_and_refuses_v2(amended, tmp_path):
    designs = [
        declare(4, 40),
        amended,
        declare(4, 40, measure=Measure.LENGTH),
        declare_clusters(4, [1, 1, 2, 2], 40),
    ]
    later = ("phase", "post", "bulk", "bulk_across")
    script = """
import json, sys
from core import QuadratError, design
for columns in json.load(sys.stdin):
    try:
        print(design.from_columns(columns).weight.sum())
    except QuadratError as error:
        print(error)
"""
    given = [as_text(to_columns(design)) for design in designs]
    for text in ((ROOT / "tests" / "stored" / "v2" / f"{name}.csv").read_text() for name in later):
        given.append({name: cells for name, *cells in zip(*csv.reader(text.splitlines()))})
    first, *others = release.printed(script, given, tmp_path)
    assert first == "40.0"
    assert ["Update the plugin" in line for line in others] == [True] * 7
