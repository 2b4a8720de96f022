"""One file for each kind of element: its fields, checks, series and algebra. `kind.py` says what those are."""
