"""Cases: their schema, how they are read and checked, and their values over time."""
