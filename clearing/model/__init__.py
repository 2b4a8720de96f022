"""One interval, stated in Pyomo and compiled to matrices; and the network."""
