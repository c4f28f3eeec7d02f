import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from covidabm.basics.arrays import Roster, distinct, group_sums, offsets, spans
from covidabm.basics.randomness import RowSampler, fixed_uniform, stream, stream_key

seeded = settings(derandomize=True, deadline=None, max_examples=60)


@seeded
@given(st.lists(st.lists(st.booleans(), max_size=30), max_size=4))
def test_a_roster_drops_just_the_rows_asked(rounds):
    roster, expected = Roster(2, id=int, twice=int), set()
    for number, unwanted in enumerate(rounds):
        ids = 100 * number + np.arange(len(unwanted))
        roster.add(id=ids, twice=2 * ids)
        rows = np.flatnonzero(unwanted)
        expected = (expected | set(ids)) - set(roster["id"][rows])
        roster.drop(rows)
        assert sorted(roster["id"]) == sorted(expected)
        assert (roster["twice"] == 2 * roster["id"]).all()


@seeded
@given(st.lists(st.integers(0, 4), min_size=1, max_size=8), st.data())
def test_groups_against_lists(sizes, data):
    starts = offsets(np.array(sizes))
    groups = [list(range(starts[k], starts[k + 1])) for k in range(len(sizes))]
    chosen = np.array(data.draw(st.lists(st.integers(0, len(sizes) - 1))), int)
    assert spans(starts, chosen).tolist() == [i for k in chosen for i in groups[k]]
    assert group_sums(np.arange(sum(sizes)), starts).tolist() == list(map(sum, groups))
    assert distinct(chosen).tolist() == sorted(set(chosen))


def test_rows_are_sampled_by_their_weights():
    weights = stream(1).gamma(0.5, size=(3, 300))
    weights[:, ::7] = weights[1, -5:] = 0
    sampler = RowSampler(weights)
    for row, weight in enumerate(weights):
        counts = np.bincount(sampler.draw(np.full(400_000, row), stream(row)), minlength=300)
        expected = 400_000 * weight / weight.sum()
        common = expected > 5
        assert not counts[weight == 0].any()
        error = ((counts - expected)[common] ** 2 / expected[common]).sum()
        assert stats.chi2.sf(error, common.sum()) > 1e-3


def test_fixed_draws_are_uniform_independent_and_the_same_in_any_company():
    ids = np.arange(200_000)
    monday, tuesday = (fixed_uniform(stream_key(1, day), ids) for day in (1, 2))
    assert stats.kstest(monday, "uniform").pvalue > 1e-3
    assert abs(np.corrcoef(monday, tuesday)[0, 1]) < 0.01
    assert abs(np.corrcoef(monday[1:], monday[:-1])[0, 1]) < 0.01
    np.testing.assert_array_equal(fixed_uniform(stream_key(1, 1), ids[::-9]), monday[::-9])
