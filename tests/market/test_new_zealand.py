"""New Zealand's production runs, with the operator's own constraints, reserve market and loss curves."""

import pytest

from tests.support.new_zealand import check_production_run


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 2, 9])
def test_a_production_run_has_the_operators_prices(shared, cleared, number):
    """`make test-long` has all ten."""
    check_production_run(shared, cleared, number)
