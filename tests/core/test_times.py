import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quadrat.core import QuadratError
from quadrat.core.times import describe, iso_date, to_years

DATES = st.dates(datetime.date(1900, 1, 1), datetime.date(2099, 12, 31))


def elapsed(date):
    start, end = (datetime.date(date.year + more, 1, 1) for more in (0, 1))
    return date.year + (date - start) / (end - start)


@pytest.mark.parametrize(
    "text",
    [
        *("2024-04-23", "2024/4/23", "2024.04.23", "20240423", 20240423, "2024年4月23日"),
        *("23/04/2024", "23.4.2024", "4/23/2024", "23-Apr-2024", "April 23rd, 2024"),
        *(" 23 APRIL 2024 ", "2024-04-23T10:30:00Z", "4/23/2024 2:05 PM"),
        "2024/04/23 10:30:00.5+02",
    ],
)
def test_the_usual_spellings_of_a_date(text):
    assert to_years([text])[0] == pytest.approx(2024 + (31 + 29 + 31 + 22) / 366, abs=1e-12)


def test_years_months_and_missing_times():
    found = to_years([2020, "2021", "2021,5", 3, "2023-02", "Feb 2023", "02.2023", "NA", None])
    february = 2023 + 31 / 365
    np.testing.assert_allclose(found, [2020, 2021, 2021.5, 3, *[february] * 3, np.nan, np.nan])


@given(st.lists(DATES, min_size=1), st.sampled_from(["dmy", "mdy"]), st.sampled_from("/.-"))
def test_dates_are_read_right_or_refused(dates, order, mark):
    pattern = mark.join(("%d", "%m", "%Y") if order == "dmy" else ("%m", "%d", "%Y"))
    texts, truth = [date.strftime(pattern) for date in dates], list(map(elapsed, dates))
    assert to_years(texts, order=order).tolist() == pytest.approx(truth, abs=1e-9)
    if any(date.day > 12 for date in dates) or all(date.day == date.month for date in dates):
        assert to_years(texts).tolist() == pytest.approx(truth, abs=1e-9)
    else:
        with pytest.raises(QuadratError, match=r"row \d+ holds .*DATE_ORDER"):
            to_years(texts)


@pytest.mark.parametrize(
    ("texts", "order", "words"),
    [
        (["13/04/2025", "04/14/2025"], "unknown", "another order"),
        ([2025, "13/04/2025"], "mdy", "another order"),
        ([2025, 45750], "dmy", "count of days"),
        ([2025, "03/04/25"], "dmy", "four-digit year"),
        ([2025, "2025-02-30"], "dmy", "neither a year nor a date"),
        ([2025, "spring"], "dmy", "neither a year nor a date"),
    ],
)
def test_what_is_no_time_is_refused_by_row(texts, order, words):
    with pytest.raises(QuadratError, match=f"row 2 holds '{texts[1]}'.*{words}"):
        to_years(texts, order=order)


@given(DATES)
def test_a_date_comes_back_from_its_decimal_year(date):
    assert iso_date(elapsed(date)) == str(date)
    assert to_years([describe(elapsed(date))])[0] == pytest.approx(elapsed(date), abs=1e-6)


@given(st.text() | st.text("0123456789/.-:, eTjanmr"))
def test_any_text_gives_a_time_or_a_message(text):
    try:
        assert not np.isinf(to_years([text])).any()
    except QuadratError as error:
        assert "row 1" in str(error)  # noqa: PT017
