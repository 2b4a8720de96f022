"""Drawn markets with many features on at once. `python -m benchmarks together` draws 2,000."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.support.cases import seeds
from tests.support.everything import check_market


@pytest.mark.slow
@given(seeds, st.sampled_from([True, True, False]))
@example(seed=702, has_rules=False)  # a longer run would pass a ramp
@example(seed=893, has_rules=False)  # a unit begins above its rating
@example(seed=1172, has_rules=False)  # must_run falls in an outage, under persistence
@example(seed=1593, has_rules=False)  # the first guide cannot keep all of the forward commitment
@example(seed=1608, has_rules=False)  # fuel is passed by a rounding error
@example(seed=0, has_rules=True)  # a sweep of days, with an end value on the last alone
@example(seed=85, has_rules=True)  # a day with no look-ahead, and an end value
@example(seed=143, has_rules=True)  # a link that a reserve covers uses both ways at a tie
@example(seed=382, has_rules=True)  # relaxed prices, with losses drawn as two straight lines
def test_a_market_with_many_features_keeps_every_rule(tmp_path_factory, seed, has_rules):
    check_market(seed, tmp_path_factory.mktemp("market") / "results", has_rules)
