"""One interval, compiled from its Pyomo statement to matrices."""
