"""A program that gains columns and rows, and is solved again and again with some of its columns held."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from clearing.arrays import Floats, Ints, Sparse
from clearing.lp.highs import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    DEVEX,
    Basis,
    Optimum,
    Options,
    Program,
    SolverClock,
    optimise,
)
from clearing.lp.milp import Branched, Goal, branch

SLACK = 1e-9
SMALLEST_ENTRY = 1e-8  # a rounding error left in the matrix spoils HiGHS's scaling, and slows the simplex tenfold
FROM_A_NEAR_BASIS: Options = {"simplex_dual_edge_weight_strategy": DEVEX}
LARGE_ROWS = 50_000
FEW_ITERATIONS: Options = {"simplex_iteration_limit": 30_000}


@dataclass(frozen=True)
class Relaxed:
    z: Floats
    duals: Floats
    value: float
    basis: Basis


@dataclass(frozen=True)
class Part:
    """What is left of a program without its held columns, and without the rows that the others cannot break."""

    program: Program
    columns: Ints
    rows: Ints
    held: Floats  # every column's value if it is held, and 0 if not

    def whole(self, x: Floats) -> Floats:
        z = self.held.copy()
        z[self.columns] = x
        return z


def part_of(matrix: Sparse, cost: Floats, bounds: tuple[Floats, Floats], row_bounds: tuple[Floats, Floats]) -> Part:
    lower, upper = bounds
    columns, held = np.flatnonzero(lower < upper), np.where(lower < upper, 0, lower)
    activity, free = matrix @ held, matrix[:, columns]
    row_lower, row_upper = row_bounds[0] - activity, row_bounds[1] - activity
    low, high = lower[columns].clip(-1e12), upper[columns].clip(None, 1e12)
    positive, negative = free.maximum(0), free.minimum(0)
    least, most = positive @ low + negative @ high, positive @ high + negative @ low
    rows = np.flatnonzero((least < row_lower - SLACK) | (most > row_upper + SLACK))
    kept = free[rows]
    entries = kept.indptr.astype(np.int32), kept.indices.astype(np.int32), kept.data
    program = Program(cost[columns], lower[columns], upper[columns], row_lower[rows], row_upper[rows], *entries)
    return Part(program, columns, rows, held)


class GrowingProgram:
    def __init__(self) -> None:
        self.cost, self.lower, self.upper, self.row_lower, self.row_upper = (np.zeros(0) for _ in range(5))
        self.offset = 0.0
        self._matrix: Sparse = sparse.csr_array((0, 0))
        self._added: list[tuple[Ints, Ints, Floats]] = []
        self.latest: Relaxed | None = None  # the next LP starts from its basis

    def add_columns(self, cost: Floats, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """Their numbers, in the shape of `cost`."""
        first = len(self.cost)
        self.cost = np.append(self.cost, cost)
        self.lower = np.append(self.lower, np.broadcast_to(lower, cost.shape))
        self.upper = np.append(self.upper, np.broadcast_to(upper, cost.shape))
        return np.arange(first, len(self.cost)).reshape(cost.shape)

    def add_rows(self, lower: ArrayLike, matrix: Sparse, upper: ArrayLike) -> Ints:
        first, entries = len(self.row_lower), matrix.tocoo()
        self.row_lower = np.append(self.row_lower, np.broadcast_to(lower, matrix.shape[0]))
        self.row_upper = np.append(self.row_upper, np.broadcast_to(upper, matrix.shape[0]))
        self.add_entries(entries.row + first, entries.col, entries.data)
        return np.arange(first, len(self.row_lower))

    def add_entries(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        self._added.append((rows, columns, np.broadcast_to(np.asarray(values, dtype=float), rows.shape)))

    @property
    def matrix(self) -> Sparse:
        shape = len(self.row_lower), len(self.cost)
        self._matrix.resize(shape)
        if self._added:
            rows, columns, values = map(np.concatenate, zip(*self._added, strict=True))
            self._matrix = self._matrix + sparse.csr_array((values, (rows, columns)), shape=shape)
            self._matrix.data[abs(self._matrix.data) < SMALLEST_ENTRY] = 0
            self._matrix.eliminate_zeros()
            self._added.clear()
        return self._matrix

    def relax(self, lower: Floats, upper: Floats, clock: SolverClock) -> Relaxed:
        """The LP within these bounds."""
        part = self._part(lower, upper)
        found = self._optimum(part, clock)
        z, duals = part.whole(found.x), np.zeros(len(self.row_lower))
        duals[part.rows] = found.duals
        columns, rows = np.where(self.upper - z < z - self.lower, AT_UPPER, AT_LOWER), np.full(len(duals), BASIC)
        columns[part.columns[found.basic_columns]] = BASIC
        at_upper = np.isinf(self.row_lower) | (duals < 0) & np.isfinite(self.row_upper)
        tight = part.rows[~found.basic_rows]
        rows[tight] = np.where(at_upper[tight], AT_UPPER, AT_LOWER)
        self.latest = Relaxed(z, duals, float(self.cost @ z + self.offset), Basis(columns, rows, is_guess=False))
        return self.latest

    def branch(
        self,
        bounds: tuple[Floats, Floats],
        integers: Ints,
        start: Floats | None,
        goal: Goal,
        clock: SolverClock,
        options: Options,
        report: Callable[[float, float], None] | None,
    ) -> Branched:
        """The MILP within these bounds."""
        part = self._part(*bounds)
        offset = float(self.cost @ part.held + self.offset)
        known = None if start is None else start[part.columns]
        found = branch(part.program, np.isin(part.columns, integers), goal, clock, offset, known, options, report)
        return found if found.x is None else found._replace(x=part.whole(found.x))

    def _optimum(self, part: Part, clock: SolverClock) -> Optimum:
        """A large LP that takes long from the basis is solved afresh, since it is then presolved."""
        basis, limit = self._basis(part), FEW_ITERATIONS if len(part.rows) > LARGE_ROWS else {}
        return optimise(part.program, basis, clock, warm_options={**FROM_A_NEAR_BASIS, **limit})

    def _part(self, lower: Floats, upper: Floats) -> Part:
        return part_of(self.matrix, self.cost, (lower, upper), (self.row_lower, self.row_upper))

    def _basis(self, part: Part) -> Basis | None:
        if self.latest is None:
            return None
        columns, rows = self.latest.basis.columns, self.latest.basis.rows
        columns = np.append(columns, np.full(len(self.cost) - len(columns), AT_LOWER))[part.columns]
        rows = np.append(rows, np.full(len(self.row_lower) - len(rows), BASIC))[part.rows]
        return Basis(columns, rows, bool((columns == BASIC).sum() != (rows != BASIC).sum()))
