"""A cluster on this machine, and the keeper that runs it."""
