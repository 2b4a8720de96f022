"""Stated limits on input. Each is far above real use, and is checked before the work that it bounds."""

FILE_BYTES = 200 * 2**20
NESTING = 20
BUSES = 200_000
INTERVALS = 20_000
LP_SIZE = 100_000_000  # intervals x (buses + lines + offer blocks + other elements)
MAGNITUDE = 1e9
SCENARIOS = 100_000
SWEEP_WINDOWS = 20_000_000
SWEEP_RESULT_BYTES = 20 * 2**30
