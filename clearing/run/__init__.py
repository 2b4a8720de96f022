"""A run: what was asked for, its jobs and their order, the work of each, and the values that they store."""
