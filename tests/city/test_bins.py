import pytest

from covidabm.basics.errors import InputError
from covidabm.city.bins import distribution


@pytest.mark.parametrize(
    ("bins", "kind", "ranges"),
    [
        (["0-100", "100-200", "200+"], "school", [(1, 99), (100, 199), (200, 299)]),
        (["9+", "1-5", "6-8"], "household", [(1, 5), (6, 8), (9, 11)]),
        ([220.0], "school", [(220, 220)]),
        (["under 5", "5 to 79 years", "80 and over"], "age", [(0, 4), (5, 79), (80, 89)]),
        (["0–104", "105+"], "age", [(0, 104), (105, 110)]),
    ],
)
def test_bins(bins, kind, ranges):
    table = distribution(bins, [2] * len(bins), kind)
    assert list(zip(table.low, table.high, strict=True)) == ranges
    assert table.weights.sum() == pytest.approx(1)


def test_an_early_open_bin_of_ages_follows_the_tail():
    tail = distribution(["0-49", "50-69", "70-79", "80+"], [10, 12, 3, 1], "age")
    table = distribution(["0-59", "60+"], [9, 1], "age", tail)
    assert table.low.tolist() == [0, 60, 70, 80]
    assert table.weights == pytest.approx([0.9, 0.06, 0.03, 0.01])


@pytest.mark.parametrize(
    ("bins", "weights", "message"),
    [
        (["1-5", "3-8"], [1, 1], "overlap"),
        (["1+", "3"], [1, 1], "overlap"),
        (["05-Sep"], [1], "not a bin"),
        (["1"], [1, 1], "1 bins and 2 weights"),
        (["1"], [0], "not all zero"),
        (["0", "1"], [1, 1], "size 0"),
        (["1-5000"], [1], "limit"),
    ],
)
def test_faults(bins, weights, message):
    with pytest.raises(InputError, match=message):
        distribution(bins, weights, "household")
