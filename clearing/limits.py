"""Stated limits on input. Each is far above real use, and is checked before the work that it bounds."""

FILE_BYTES = 200 * 2**20
ROW_CHARACTERS = 8_000_000
COLUMNS = 400_000
ROWS = 2_000_000  # of a file
SPARE_ROWS = 200_000  # of a series, beyond its case's intervals: almost two years at five minutes
CELLS = 20_000_000  # of a table that is read whole, which is any but a series with a column for each name
NESTING = 20
BUSES = 200_000
INTERVALS = 20_000  # of one forward market, with its look-ahead
CHAINED_INTERVALS = 1_100_000  # of a case with forward_hours: ten years at five minutes
CHAINED_FILE_BYTES = 20 * 2**30  # of such a case's series in CSV or Parquet
ADDED_DAYS = 100_000  # by one update
CHAINED_TRACKS = 10_000
LP_SIZE = 100_000_000  # one forward market's intervals x (buses + lines + offer blocks + other elements)
MAGNITUDE = 1e9
VARIANTS = 10_000
SCENARIOS = 100_000
SWEEP_WINDOWS = 20_000_000
SWEEP_RESULT_BYTES = 20 * 2**30
