"""Drawn markets with many features on at once. `python -m benchmarks together` draws 2,000."""

import pytest
from hypothesis import example, given

from tests.support.cases import seeds
from tests.support.everything import check_market


@pytest.mark.slow
@given(seeds)
@example(seed=702)  # a longer run would pass a ramp
@example(seed=893)  # a unit begins above its rating
@example(seed=1172)  # must_run falls in an outage, under persistence
@example(seed=1593)  # the first guide cannot keep all of the forward commitment
@example(seed=1608)  # fuel is passed by a rounding error
def test_a_market_with_many_features_keeps_every_rule(tmp_path_factory, seed):
    check_market(seed, tmp_path_factory.mktemp("market") / "results")
