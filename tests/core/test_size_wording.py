import pytest

from quadrat.core.design.rows import Measure, describe_size


@pytest.mark.parametrize(
    ("size", "measure", "text"),
    [
        (104_289_911.65, Measure.AREA, "10,428.99 ha"),
        (1.23456789e14, Measure.AREA, "12,345,680,000 ha"),
        (25, Measure.AREA, "0.0025 ha"),
        (14_951.73734, Measure.LENGTH, "14.95174 km"),
        (12_345_678, Measure.UNITS, "12,345,678 units"),
    ],
)
def test_areas_and_lengths_have_seven_digits_and_counts_all(size, measure, text):
    assert describe_size(size, measure) == text
