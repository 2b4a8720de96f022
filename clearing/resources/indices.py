"""The numbers that stand where a leg has no reserve, and where a column has no owner."""

ENERGY = -1  # a leg's product, where others have a reserve's index
OPERATOR = -1  # the owner of a column that belongs to no participant
