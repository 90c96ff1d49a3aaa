"""The recipes of docs/how-to/estimate-change.md for two columns of one table."""

import numpy as np
import pytest
from layers import Log, estimates, layer, output, rows
from scipy import stats

FIELDS = ["carbon_2015", "carbon_2025"]
BEFORE = np.array([54.2, 88.0, 41.7, 63.5, 72.9, 35.1, 97.4, 58.8, 46.0, 80.3, 67.2, 50.6])
AFTER = np.array([52.9, 88.4, 39.8, 62.7, 70.1, 35.3, 95.0, 57.9, 44.2, 79.9, 65.0, 50.1])
HECTARES = 500
AS_DENSITY = {"VALUES": 2}
TEXTBOOK = {"INTERVAL": 1}


def joined(before, after, **more):
    """Random points in HECTARES, with both years joined. NaN is an empty cell."""
    ids = list(range(1, len(before) + 1))
    sample = output("declaredesign", INPUT=layer(plot=ids), POPULATION_SIZE=HECTARES, SIZE_UNIT=1)
    columns = {
        field: [None if np.isnan(value) else value for value in values.tolist()]
        for field, values in zip(FIELDS, (before, after))
    }
    return output("joinfielddata", INPUT=sample, DATA=layer(q_id=ids, **columns, **more))


def over_time(sample, log=None, fields=FIELDS, **parameters):
    table = output("estimatetrend", log, INPUT=sample, FIELDS=fields, **AS_DENSITY, **parameters)
    return {row["time"] or row["statistic"]: row for row in rows(table)}


def of_differences(sample, log=None):
    formula = '"carbon_2025" - "carbon_2015"'
    sample = output("native:fieldcalculator", INPUT=sample, FIELD_NAME="change", FORMULA=formula)
    return estimates(sample, ["change"], log, **AS_DENSITY)["change", "mean"]


def figures(row):
    return row["estimate"], row["se"]


def paired(differences):
    return differences.mean(), stats.sem(differences)


def with_gaps():
    before, after = BEFORE.copy(), AFTER.copy()
    before[1], after[[2, 5]] = np.nan, np.nan
    return before, after


@pytest.mark.parametrize("fields", [FIELDS, FIELDS[::-1]])
def test_two_columns_give_the_paired_t_interval(fields):
    log = Log()
    found = over_time(joined(BEFORE, AFTER), log, fields, **TEXTBOOK)
    mean, se = paired(AFTER - BEFORE)
    assert figures(found["change"]) == pytest.approx((mean, se))
    assert (found["change"]["ci_low"], found["change"]["ci_high"]) == pytest.approx(
        stats.t.interval(0.95, len(BEFORE) - 1, mean, se)
    )
    assert figures(found["trend"]) == pytest.approx((mean / 10, se / 10))
    assert log.warnings == []


def test_the_change_in_the_total_is_that_of_the_mean_times_the_area():
    found = over_time(joined(BEFORE, AFTER), QUANTITY=1)
    assert figures(found["change"]) == pytest.approx(paired(HECTARES * (AFTER - BEFORE)))


def test_a_loss_is_clear_although_each_years_interval_holds_the_others_mean():
    found = over_time(joined(BEFORE, AFTER))
    assert found[2015]["ci_low"] < AFTER.mean() < BEFORE.mean() < found[2025]["ci_high"]
    assert found["change"]["ci_high"] < 0


def test_with_gaps_each_year_keeps_all_its_sites():
    log, (before, after) = Log(), with_gaps()
    found = over_time(joined(before, after), log)

    # Two means of overlapping samples covary through the sites that they share.
    counts = np.isfinite([before, after]).sum(axis=1)
    products = (before - np.nanmean(before)) * (after - np.nanmean(after))
    covariance = np.nansum(products) / np.sqrt(np.prod(counts * (counts - 1)))
    variance = (np.nanvar([before, after], axis=1, ddof=1) / counts).sum() - 2 * covariance
    assert figures(found["change"]) == pytest.approx(
        (np.nanmean(after) - np.nanmean(before), np.sqrt(variance))
    )
    assert log.warned("2015", "1 site has no value")
    assert log.warned("2025", "2 sites have no value")
    assert any("empty at 3 sites" in note for note in log.notes)


def test_a_column_of_differences_uses_the_complete_pairs():
    assert figures(of_differences(joined(BEFORE, AFTER))) == pytest.approx(paired(AFTER - BEFORE))

    log, (before, after) = Log(), with_gaps()
    differences = after - before
    assert figures(of_differences(joined(before, after), log)) == pytest.approx(
        paired(differences[np.isfinite(differences)])
    )
    assert log.warned("3 sites have no value")


def test_the_status_missed_holds_for_both_columns():
    after = np.append(np.nan, AFTER[1:])
    found = over_time(joined(BEFORE, after, status=["missed"] + ["done"] * (len(after) - 1)))
    assert found[2015]["estimate"] == pytest.approx(BEFORE[1:].mean())
