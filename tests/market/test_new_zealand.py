"""New Zealand's production runs, with the operator's own constraints, reserve market and loss curves."""

import pytest

from tests.support.new_zealand import production_runs

# In the third run the operator has 3 cents at these buses. In the case as given, 1.2 cents is the only optimal price.
UNMATCHED = {2: {"136", "137", "138", "205", "760", "761", "762"}}


@pytest.mark.slow
@pytest.mark.parametrize("number", range(10))
def test_a_production_run_has_the_operators_prices(shared, cleared, number):
    run = production_runs(shared)[number]
    results = cleared(run["case"])
    assert results.summary["forward"]["cost"] == pytest.approx(run["reference_cost"], rel=1e-6, abs=1e-3)
    for prefix in ("forward_", ""):
        lmp = dict(results[f"{prefix}prices"]["bus", "lmp"].rows())
        assert {bus: lmp[bus] for bus in run["reference_lmp"]} == pytest.approx(run["reference_lmp"], abs=1e-3)
        off = {bus for bus, price in run["operator_lmp"].items() if abs(lmp[bus] - price) > 1e-3}
        assert off == UNMATCHED.get(number, set())
        shadow_prices = dict(results[f"{prefix}constraints"]["constraint", "shadow_price"].rows())
        reserve_prices = {name: -shadow_prices[name] for name in run["operator_reserve_prices"]}
        assert reserve_prices == pytest.approx(run["operator_reserve_prices"], abs=1e-3)
