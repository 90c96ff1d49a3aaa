"""A laboratory's sheet with only site numbers: the wrong draw, empty results, and the warnings."""

import pytest
from layers import Log, cells, column, layer, output, rows, run


def drawn(size):
    frame = cells(200, zone=["a", "b"] * 100)
    return output("drawsample", INPUT=frame, STRATA_FIELD="zone", SIZE=size, RESERVES=3, SEED=size)


@pytest.fixture(scope="module")
def sample():
    """Sites 1 to 10 with the reserves 11 to 13, and 14 to 23 with 24 to 26."""
    found = drawn(20)
    assert sorted(row["q_id"] for row in rows(found) if row["q_reserve"] == 1) == [11, 24]
    return found


MAIN = [*range(1, 11), *range(14, 24)]


def joined(sample, ids, empty=(), **more):
    carbon = [None if site in empty else 50.0 + site % 7 for site in ids]
    sheet, log = layer(name="lab", q_id=ids, lab=[f"L{n}" for n in ids], c=carbon, **more), Log()
    return run("joinfielddata", log, INPUT=sample, DATA=sheet), log


def is_unchecked(log):
    return any("cannot be checked" in note for note in log.notes)


def estimated(result):
    log = Log()
    run("estimate", log, INPUT=result["OUTPUT"], FIELDS=["c"])
    return log


def test_a_note_says_when_the_draw_cannot_be_checked(sample):
    _, log = joined(sample, MAIN)
    assert is_unchecked(log)
    assert not log.warnings
    assert not is_unchecked(joined(sample, MAIN, q_seed=[20] * 20)[1])


@pytest.mark.parametrize(
    ("size", "words"),
    [(24, ["reserves whose turn had not come (q_id 14, 15)"]), (14, ["numbers end at 20"])],
)
def test_the_sheet_of_another_draw_is_suspected(size, words):
    _, log = joined(drawn(size), MAIN)
    assert log.warned("may belong to another draw", *words)


def test_a_sheet_that_omits_the_sites_which_reserves_replaced_is_not_suspected(sample):
    _, log = joined(sample, [site for site in MAIN if site not in (7, 8)] + [11, 12])
    assert log.warnings == ["No data or status for 2 rows of the main sample: q_id 7, 8."]


def test_a_reserve_that_no_site_of_its_stratum_needed_is_suspected(sample):
    _, log = joined(sample, [site for site in MAIN if site != 7] + [24])
    assert log.warned("another draw", "(q_id 24)")


def test_rows_without_a_result_are_named_here_and_in_the_estimate(sample):
    result, log = joined(sample, [*MAIN, 11, 24], empty=(7, 16))
    assert log.warned("no number in 'c' for 2 sites: q_id 7, 16.", "write missed", "write 0")
    assert len(log.warnings) == 1
    assert (result["MISSING"], column(result["OUTPUT"], "q_status").count("done")) == (0, 22)
    assert estimated(result).warned(
        "2 sites have no value (q_id 7, 16). Reserves took their place (q_id 11, 24).",
        "same stratum",
        "nothing needs to be done",
    )


def test_following_the_advice_ends_the_warning_and_a_lacking_reserve_is_told(sample):
    ids = [*MAIN, 11]
    words = ["missed" if site in (7, 16) else None for site in ids]
    result, log = joined(sample, ids, empty=(7, 16), q_status=words)
    assert not log.warnings
    assert estimated(result).warned(
        "2 sites are marked as missed (q_id 7, 16). 1 reserve was measured (q_id 11), which makes"
    )


def test_a_column_that_many_sites_lack_is_no_gap(sample):
    assert not joined(sample, MAIN, peat=[2.5, None] * 10)[1].warnings


def test_a_skipped_reserve_is_named(sample):
    result, _ = joined(sample, [*MAIN, 12], empty=[7])
    assert estimated(result).warned("A reserve was skipped (q_id 11) in stratum 'a'")


def test_only_the_second_phase_needs_the_measured_value():
    sample = output(
        "drawsecondphase", INPUT=output("drawsample", INPUT=cells(20), SIZE=20), SIZE=18
    )
    ids, phases = column(sample, "q_id"), column(sample, "q_phase")
    y = [1.5 if phase == 2 else None for phase in phases]
    run("joinfielddata", log := Log(), INPUT=sample, DATA=layer(q_id=ids, x=[2.0] * 20, y=y))
    assert log.warnings == []
    y[lost := phases.index(2)] = None
    run("joinfielddata", log, INPUT=sample, DATA=layer(q_id=ids, x=[2.0] * 20, y=y))
    assert log.warned(f"'y' for 1 site: q_id {ids[lost]}.")
