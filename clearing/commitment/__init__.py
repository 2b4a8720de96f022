"""The mixed-integer problem of which units run: its statement, its search, and its convex relaxations."""
