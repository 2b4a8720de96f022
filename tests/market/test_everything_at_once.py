"""Drawn markets with many features on at once. `python -m benchmarks together` draws 2,000."""

from hypothesis import given

from tests.support.cases import seeds
from tests.support.everything import check_market


@given(seeds)
def test_a_market_with_many_features_keeps_every_rule(tmp_path_factory, seed):
    check_market(seed, tmp_path_factory.mktemp("market") / "results")
