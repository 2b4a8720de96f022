"""Numbers with a meaning of their own, where others are an element's index."""

ENERGY = -1  # a leg's product, where others have a reserve's index, and after those a constraint's
OPERATOR = -1  # the owner of a column that belongs to no account
NO_BUS = -1  # of a leg in a constraint
DAY, CASE = range(2)  # what a budget is over, as the columns of the array `closes`
