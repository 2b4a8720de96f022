"""The choices and the defaults of options, which the commands, the Python functions and `Options` all take from here.

An option that is not here is off or unset by default. This module loads nothing heavy, so that `--help` stays quick.
"""

from typing import Final, Literal

METHOD_NAMES = ("coordinated", "myopic", "first-only", "hua", "hogan", "tlmp", "coordinated-tlmp")
Foresight = Literal["actual", "persistence"]
Guide = Literal["auto", "exact", "spans"]
Pricing = Literal["restricted", "relaxed", "convex-hull"]
Tables = Literal["all", "summary"]

METHOD: Final = "coordinated"
FORESIGHT: Final = "actual"
GUIDE: Final = "auto"
PRICING: Final = "restricted"
GAP_PERCENT: Final = 0.5
NODE_LIMIT: Final = 2000
SEED: Final = 0
DEADLINE_SECONDS: Final = 300
SOLVE_LIMIT_SECONDS: Final = 3600

TABLES: Final = "all"
RUN_FORMAT: Final = "csv"
SWEEP_FORMAT: Final = "parquet"
REPORT: Final = True

# These are of `clearing import`.
ProfileUnit = Literal["factor", "percent", "mw"]
BLOCKS: Final = 10
MOST_BLOCKS: Final = 1000
LEAST_INTERVAL_MINUTES: Final = 0.1
