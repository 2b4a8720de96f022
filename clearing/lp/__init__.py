"""Spans of intervals, and the solver that clears them."""
