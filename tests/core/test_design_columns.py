from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quadrat.core import QuadratError, estimation
from quadrat.core.design import (
    Design,
    Kind,
    Measure,
    Strata,
    declare,
    declare_clusters,
    from_columns,
    to_columns,
)
from quadrat.core.design.columns import NAMES

Y = np.array([3.0, 1.0, 4.0, 15.0, 9.0, 2.0, 6.0, 5.0])


def stored(rows=..., **changes):
    design = declare(list("AAABBBCC"), {"A": 10, "B": 20, "C": 7})
    columns = {name: values.tolist() for name, values in to_columns(design).items()}
    for name, by_row in changes.items():
        for row, value in by_row.items():
            columns[name][row] = value
    return {name: np.array(values, dtype=object)[rows].tolist() for name, values in columns.items()}


def any_design(kind):
    stratum, size = np.repeat([0, 1], 4), np.array([60.0, 100.0])
    if kind.rules.noun == "cluster":
        cluster = np.array([1, 1, 2, 3, 4, 4, 4, 5])
        design = declare_clusters(stratum, cluster, dict(enumerate(size)))
        nodes = {"x": 10.0 * cluster, "y": np.zeros(8), "dx": np.full(8, 10.0), "dy": np.ones(8)}
        nodes = {column.name: nodes[column.name] for column in kind.rules.positions}
        return replace(design, kind=kind, arrays={**design.arrays, **nodes})
    if kind.two_stage:
        strata = Strata(("a", "b"), size, np.array([2, 2]), np.array([10.0, 20.0]))
        ssus = {"psu_size": np.repeat([5.0, 7, 3, 4], 2), "psu_drawn": np.full(8, 2)}
        ssus["psu"] = np.arange(8) // 2
        weight = np.array([5.0, 10.0])[stratum] * ssus["psu_size"] / 2
        return Design(kind, Measure.UNITS, strata, stratum, weight, arrays=ssus)
    strata = Strata(("a", "b"), size, np.array([4, 4]))
    place = {"order": Y[::-1].copy(), "x": Y * 10, "y": np.arange(8.0)}
    place |= {"dx": np.full(8, 10.0), "dy": np.ones(8)} if kind is Kind.GRID else {}
    weight, beyond = size[stratum] / 4, np.zeros(8, dtype=int)
    return Design(kind, Measure.UNITS, strata, stratum, weight, beyond=beyond, arrays=place)


@pytest.mark.parametrize("kind", Kind)
@given(order=st.permutations(range(8)))
def test_every_design_survives_as_text_in_any_row_order(kind, order):
    design = any_design(kind)
    text = {
        name.upper(): [str(v) for v in values[order]] for name, values in to_columns(design).items()
    }
    before, after = estimation.total(design, Y), estimation.total(from_columns(text), Y[order])
    assert (after.estimate, after.se, after.df) == pytest.approx(
        (before.estimate, before.se, before.df)
    )


def test_names_fit_a_shapefile_and_are_all_listed():
    written = {name for kind in Kind for name in to_columns(any_design(kind), seed=1)}
    assert written <= set(NAMES)
    assert all(name.startswith("q_") and len(name) <= 10 for name in NAMES)


def test_rounded_weights_are_restored():
    design = from_columns(stored(q_weight={0: 3.33, 1: 3, 3: "6.7"}))
    assert design.weight[[0, 1, 3]].tolist() == [10 / 3, 10 / 3, 20 / 3]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"z": [1, 2]}, "declaredesign"),
        ({k: v for k, v in stored().items() if k != "q_drawn"}, "q_drawn is missing"),
        (stored([0, 1, 2, 6, 7]), r"stratum 'B' \(20 units\)"),
        (stored([0, 1, 2]), r"'B' and 1 more \(27 units\)"),
        (stored([*range(8), 2]), "q_id 3 occurs more than once"),
        (stored(q_id={4: None}), "q_id is empty in row 5"),
        (stored(q_weight={1: 9}), "q_weight of q_id 2 is 9"),
        (stored(q_weight={1: None}), "q_weight of q_id 2 is empty"),
        (stored(q_weight={1: "3,333"}), "q_id 2 holds '3,333'"),
        (stored(q_size={1: 11}), "q_size differs between q_id 1 and q_id 2"),
        (stored(q_size={6: 8, 7: 8}), "q_total"),
        (stored(q_stratum={0: "D"}), "drawn in 3 strata"),
        (stored(q_next={1: "C"}), "q_stratum of q_id 1 or q_id 2 was changed"),
        (stored(q_drawn=dict.fromkeys(range(3), 4)), "q_id 1 was edited: one of .*q_drawn"),
        (stored(q_design=dict.fromkeys(range(8), "pps-units-v1")), "q_id 1 was edited"),
        (stored(q_weight=dict.fromkeys(range(8), 1)), "q_weight of q_id 1 is 1"),
        (stored(q_check={2: "x"}), "q_check of q_id 3 was changed"),
        (stored(q_status={5: "flooded"}), "q_status of q_id 6 holds 'flooded'"),
        (stored(q_reserve={5: 1}), "q_id 6 is marked as a reserve"),
        (stored(q_design={0: "list-units-v1"}), "q_design differs"),
        (stored(q_design=dict.fromkeys(range(8), "simple-units-v3")), "later release"),
        (stored(q_design=dict.fromkeys(range(8), "random")), "no design that this release knows"),
    ],
)
def test_damage_is_named(columns, message):
    with pytest.raises(QuadratError, match=message):
        from_columns(columns)


def test_more_rows_than_were_drawn_are_refused():
    design = declare(4, 10)
    with pytest.raises(QuadratError, match="3 were drawn but the sample holds 4"):
        replace(design, strata=replace(design.strata, drawn=np.array([3])))


@pytest.mark.parametrize("kind", Kind)
@pytest.mark.parametrize("decimals", [0, 2])
def test_rounded_weights_of_any_design_give_the_same_estimate(kind, decimals):
    design = replace(any_design(kind), measure=Measure.AREA, weight=Y * np.pi)
    columns = to_columns(design)
    columns["q_weight"] = design.weight.round(decimals)
    before, after = (estimation.total(d, Y[::-1]) for d in (design, from_columns(columns)))
    assert (after.estimate, after.se) == (before.estimate, before.se)


def test_halves_of_two_draws_do_not_make_a_sample():
    first, second = (to_columns(declare(4, 100), seed=seed) for seed in (1, 2))
    with pytest.raises(QuadratError, match="q_seed differs"):
        from_columns({name: [*first[name][:2], *second[name][2:]] for name in first})


@pytest.mark.parametrize(
    ("kind", "column"),
    [(Kind.BALANCED, "q_x"), (Kind.BALANCED, "q_y")]
    + [(Kind.GRID, column) for column in ("q_x", "q_y", "q_dx", "q_dy")],
)
@given(origin=st.floats(-2e7, 2e7), shift=st.floats(1.6, 9971))
def test_positions_may_be_rounded_but_not_changed(kind, column, origin, shift):
    design = any_design(kind)
    columns = to_columns(design.located(design.position + np.array([origin, -origin])))
    assert len(from_columns({**columns, column: columns[column].round()})) == 8
    with pytest.raises(QuadratError, match=f"{column} of q_id 1 was changed"):
        from_columns({**columns, column: columns[column] + shift})


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (None, "q_beyond is missing"),
        ([None, *[0] * 7], "q_beyond of q_id 1 is empty"),
        ([0] * 8, "q_id 1 was edited: one of .*q_beyond"),
    ],
)
def test_a_row_known_to_lie_outside_stays_so(cells, message):
    columns = to_columns(replace(any_design(Kind.SIMPLE), beyond=np.eye(8, dtype=int)[0]))
    assert from_columns(columns).beyond.tolist() == [1, *[0] * 7]
    del columns["q_beyond"]
    with pytest.raises(QuadratError, match=message):
        from_columns({**columns, "q_beyond": cells} if cells else columns)
