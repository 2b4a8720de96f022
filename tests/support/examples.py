"""How many cases a property test draws. `EXAMPLES=2000 pytest tests/market` looks harder than the default run does."""

import os

from hypothesis import HealthCheck, settings

DEFAULT_EXAMPLES = 20
EXAMPLES = int(os.environ.get("EXAMPLES", DEFAULT_EXAMPLES))
SEEDED = settings(
    derandomize=True, database=None, deadline=None, max_examples=EXAMPLES, suppress_health_check=list(HealthCheck)
)


def scaled(count):
    """Scales a number of draws in the default run by EXAMPLES, to no fewer than one."""
    return max(1, count * EXAMPLES // DEFAULT_EXAMPLES)


def draws(count):
    """Makes a property draw so many cases in the default run, and more or fewer as EXAMPLES says."""
    return settings(SEEDED, max_examples=scaled(count))


# For a property whose every example takes about a second.
fewer = draws(10)
