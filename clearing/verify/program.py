"""A small LP or MILP over time, built a row of intervals at a time and solved by SciPy."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from clearing.arrays import Floats, Ints, Mask

UNREPORTED = 2e-6  # MW or MWh: a violation this small has no row

Term = tuple[Ints, ArrayLike]  # a variable in each interval, and its factor


class Program:
    def __init__(self, intervals: int) -> None:
        self.intervals = intervals
        self.output: list[Term] = []  # the resource's injection
        self._columns: list[Floats] = []  # each (3, intervals): lower, upper, profit
        self._is_integer: list[bool] = []
        self._rows: list[Floats] = []  # each (2, intervals): lower, upper
        self._entries: list[tuple[Ints, Ints, Floats]] = []

    def variable(self, lower: ArrayLike, upper: ArrayLike, profit: ArrayLike = 0, is_integer: bool = False) -> Ints:
        self._is_integer.append(is_integer)
        self._columns.append(self._by_interval(lower, upper, profit))
        return np.arange(self.intervals) + (len(self._columns) - 1) * self.intervals

    def within(self, lower: ArrayLike, terms: list[Term], upper: ArrayLike) -> None:
        rows = np.arange(self.intervals) + len(self._rows) * self.intervals
        self._entries += [(rows, variable, self._by_interval(factor)[0]) for variable, factor in terms]
        self._rows.append(self._by_interval(lower, upper))

    def earlier(self, variable: Ints) -> Term:
        """Minus the variable in the interval before; nothing in the first."""
        return self.shifted(variable, 1, -1)

    def shifted(self, variable: Ints, steps: int, factor: ArrayLike) -> Term:
        """The variable so many intervals before; nothing where there is none."""
        source = np.arange(self.intervals) - steps
        return np.roll(variable, steps), np.multiply(factor, 1.0 * ((source >= 0) & (source < self.intervals)))

    @property
    def has_integers(self) -> bool:
        return any(self._is_integer)

    def most_profit(self) -> float:
        """NaN if nothing meets the limits."""
        return float(np.hstack(self._columns)[2] @ self._best())

    def best_by_interval(self) -> tuple[Floats, Floats]:
        """The output and the profit."""
        x = self._best()
        output = np.zeros(self.intervals)
        for variable, factor in self.output:
            output += np.multiply(x[variable], factor)
        return output, (np.hstack(self._columns)[2] * x).reshape(-1, self.intervals).sum(axis=0)

    def _best(self) -> Floats:
        lower, upper, profit = np.hstack(self._columns)
        if not self._rows:
            return np.asarray(np.where(profit > 0, upper, lower))
        rows, columns, factors = map(np.concatenate, zip(*self._entries, strict=True))
        row_bounds = np.hstack(self._rows)
        matrix = sparse.csr_array((factors, (rows, columns)), shape=(row_bounds.shape[1], len(profit)))
        whole = np.repeat(self._is_integer, self.intervals)
        # SciPy's MILP solver misses a few optima with its presolve, and others without. What either finds is feasible.
        presolves = (True, False) if whole.any() else (True,)
        for slack in (0, UNREPORTED):
            within = LinearConstraint(matrix, row_bounds[0] - slack, row_bounds[1] + slack)
            tried = (_optimum(profit, within, (lower, upper), whole, presolve) for presolve in presolves)
            if found := [x for x in tried if x is not None]:
                return max(found, key=lambda x: float(profit @ x))
        return np.full(len(profit), np.nan)

    def _by_interval(self, *values: ArrayLike) -> Floats:
        return np.array([np.broadcast_to(value, self.intervals) for value in values], dtype=float)


def _optimum(
    profit: Floats, rows: LinearConstraint, bounds: tuple[Floats, Floats], whole: Mask, presolve: bool
) -> Floats | None:
    options = {"mip_rel_gap": 0, "presolve": presolve}
    solved = milp(-profit, constraints=rows, bounds=Bounds(*bounds), integrality=whole, options=options)
    if solved.status == 0 and (solved.x[whole] % 1).any():
        # Nearly whole is not enough: at a penalty's price, a millionth of a start is worth cents.
        fixed = Bounds(*(np.where(whole, solved.x.round(), bound) for bound in bounds))
        solved = milp(-profit, constraints=rows, bounds=fixed)
    # SciPy lets a variable pass its bound by a rounding error, which at a penalty's price would count as a gain.
    return np.asarray(np.clip(solved.x, *bounds)) if solved.status == 0 else None
