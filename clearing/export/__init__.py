"""The forward market as a named Pyomo model."""
