"""The shared edge cases, whose values were worked out by hand."""

import pytest

from clearing.market.window import LatestSpan
from tests.support.cases import clear, random_case
from tests.support.examples import scaled
from tests.support.samples import assert_holds, sample


@pytest.mark.parametrize("number", range(14))
def test_edge_cases(shared, tmp_path, number):
    assert_holds(sample(shared, "edges.json", number, 14), tmp_path / "day")


@pytest.mark.slow
@pytest.mark.parametrize("number", range(21))
def test_cases_where_features_meet(shared, tmp_path, number):
    assert_holds(sample(shared, "combined.json", number, 21), tmp_path / "day")


@pytest.mark.parametrize("seed", range(scaled(4)))
def test_pp_prices_the_same_whether_or_not_it_shares_the_span_of_sp(seed, monkeypatch):
    case = random_case(seed, errors=True, rough=True)
    shared = clear(case, window=3)
    monkeypatch.setattr(LatestSpan, "find", lambda *_: None)
    alone = clear(case, window=3)
    assert all(shared[name].equals(alone[name]) for name in ("prices", "dispatch", "ledger", "settlement"))
