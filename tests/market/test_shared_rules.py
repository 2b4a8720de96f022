"""The reference answers for constraints, fuels and reserve rules."""

import pytest

from tests.support.samples import assert_holds, sample

COUNT = 13


@pytest.mark.parametrize("number", range(COUNT))
def test_a_sample_holds_and_verifies(shared, tmp_path, number):
    assert_holds(sample(shared, "rules.json", number, COUNT), tmp_path / "day")
