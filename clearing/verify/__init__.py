"""Recheck a result folder from its files alone. Nothing here uses the LP code: the rules are stated a second time."""
