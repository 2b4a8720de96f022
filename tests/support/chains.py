"""Cases of several market days."""

import random

from hypothesis import strategies as st

from tests.support.cases import random_case, seeds
from tests.support.fleets import is_valid, rough_fleet


def chained(case, periods, ahead=0):
    """With days of so many forward periods, each of which sees so many more."""
    hours = case.get("forward_minutes", case["interval_minutes"]) / 60
    return case | {"forward_hours": periods * hours, "look_ahead_hours": ahead * hours}


def cut_anyhow(case, seed):
    """Days of one period, a last day that is short, and no look-ahead are all common."""
    draw = random.Random(seed)
    return chained(case, draw.choice([1, 2, 3, 4]), draw.choice([0, 0, 1, 2, 20]))


def rough_chain(seed):
    return cut_anyhow(random_case(seed, errors=True, rough=True, intervals=8), seed)


def committed_chain(seed):
    return cut_anyhow(rough_fleet(seed, intervals=8), seed)


rough_chains, committed_chains = st.builds(rough_chain, seeds), st.builds(committed_chain, seeds).filter(is_valid)
