"""Checking that two sets of results are the same, bit for bit."""

from pandas.testing import assert_frame_equal

TABLES = ("daily", "wards", "ages", "reproduction", "map")


def assert_same_tables(first, second):
    for name in TABLES:
        assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True, obj=name)


def assert_same(first, second):
    assert_same_tables(first, second)
    assert first.about == second.about
