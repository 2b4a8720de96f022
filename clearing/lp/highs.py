"""One call to HiGHS."""

import math
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import highspy
import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, Mask, Sparse
from clearing.errors import InfeasibleError, OutOfTimeError, SolveError

AT_LOWER, BASIC, AT_UPPER = 0, 1, 2
STATUSES = np.array([highspy.HighsBasisStatus(code) for code in (AT_LOWER, BASIC, AT_UPPER)], dtype=object)
Status = highspy.HighsModelStatus
Highs: TypeAlias = Any  # highspy's compiled class; its Python wrapper is slower to make, and its stubs are incomplete
Options: TypeAlias = Mapping[str, bool | int | float | str]
OPTIONS: Options = {
    "output_flag": False,
    "small_matrix_value": 1e-12,
}
CHOOSE, DUAL, PRIMAL = 0, 1, 4
DEVEX, STEEPEST_EDGE = 1, 2
FEW_COLUMNS, MANY_ROWS = 30, 20_000


@dataclass
class SolverClock:
    """Adds up a job's seconds inside HiGHS, and ends its solves at `deadline` (on the monotonic clock)."""

    deadline: float = math.inf
    seconds: float = 0.0
    is_stopped: bool = False
    running: Highs = None
    search: dict[str, float] | None = None  # how far a commitment has come, for whoever watches the job

    @property
    def is_over(self) -> bool:
        return self.is_stopped or time.monotonic() >= self.deadline

    def stop(self) -> None:
        """From another thread: end the solve that is under way, and every later one."""
        self.is_stopped = True
        if (highs := self.running) is not None:
            highs.setOptionValue("time_limit", 0.0)

    @contextmanager
    def at_most_until(self, deadline: float | None) -> Iterator[None]:
        own, self.deadline = self.deadline, min(self.deadline, math.inf if deadline is None else deadline)
        try:
            yield
        finally:
            self.deadline = own


class Threads(threading.local):
    """HiGHS fixes its number of threads at the first solve, and then refuses any solve that asks for another."""

    count = 1  # 0 accepts whatever a user's own solve has set

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """For solves in a user's process: afterwards the user's own may again have any number."""
        try:
            yield
        finally:
            if self.count == 1:
                highspy.Highs.resetGlobalScheduler(True)
            self.count = 1


THREADS = Threads()


@dataclass(frozen=True)
class Program:
    """Minimise cost·x within the bounds. The matrix is stored by row."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: Ints
    indices: Ints
    values: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_lower), len(self.cost)

    @property
    def matrix(self) -> Sparse:
        return sparse.csr_array((self.values, self.indices, self.starts), shape=self.shape)


@dataclass(frozen=True)
class Basis:
    columns: Ints
    rows: Ints
    is_guess: bool  # HiGHS must first repair it


@dataclass(frozen=True)
class Optimum:
    x: Floats
    duals: Floats
    basic_columns: Mask
    basic_rows: Mask


def optimise(
    program: Program, basis: Basis | None, clock: SolverClock, primal: bool = False, warm_options: Options | None = None
) -> Optimum:
    """If a warm start comes to no end, it starts afresh; and if that fails too, by the other simplex method."""
    if not len(program.cost):
        if (program.row_lower > 1e-7).any() or (program.row_upper < -1e-7).any():
            raise InfeasibleError("the LP is infeasible")
        rows = np.zeros(len(program.row_lower))
        return Optimum(np.zeros(0), rows, np.zeros(0, dtype=bool), rows == 0)
    began = time.monotonic()
    try:
        attempts = [(basis, warm_options or _warm_options(program, basis))] if basis else []
        cold = [(None, {"simplex_strategy": way}) for way in ((PRIMAL, DUAL) if primal else (DUAL, PRIMAL))]
        for start, options in (*attempts, *cold):
            highs = _simplex(program, start, options, clock)
            if highs.getModelStatus() in (Status.kOptimal, Status.kInfeasible, Status.kTimeLimit):
                break
        return _optimum(highs, program)
    finally:
        clock.seconds += time.monotonic() - began


def _simplex(program: Program, basis: Basis | None, options: Options, clock: SolverClock) -> Highs:
    def prepare(highs: Highs) -> None:
        if basis:
            given = highspy.HighsBasis()
            given.col_status = STATUSES[basis.columns].tolist()
            given.row_status = STATUSES[basis.rows].tolist()
            given.alien = basis.is_guess
            highs.setBasis(given)

    return run(program, options, prepare, clock)


def run(program: Program, options: Options, prepare: Callable[[Highs], None], clock: SolverClock) -> Highs:
    left = clock.deadline - time.monotonic()
    if left <= 0 or clock.is_stopped:
        raise OutOfTimeError("the solve met its time limit", partial(_as_mps, program))
    highs = _loaded(program, {**OPTIONS, **options, "time_limit": left, "threads": THREADS.count})
    prepare(highs)
    clock.running = highs
    status = highs.run()
    clock.running = None
    if status == highspy.HighsStatus.kError and highs.getModelStatus() == Status.kNotset and THREADS.count:
        THREADS.count = 0
        return run(program, options, prepare, clock)
    return highs


def _warm_options(program: Program, basis: Basis) -> dict[str, int | float]:
    """Primal simplex is quicker when a few columns want in, and far slower when many do.

    Steepest-edge weights cost a solve per row, which only a long way to the optimum repays.
    """
    wanting = np.count_nonzero(program.cost * (basis.columns - BASIC) > 1e-7)
    is_far = basis.is_guess or wanting > FEW_COLUMNS
    return {
        # From a very degenerate basis the simplex can cycle. At this limit the LP is solved afresh instead.
        "simplex_iteration_limit": 5 * len(program.row_lower) + 2000,
        "simplex_scale_strategy": 0,
        "simplex_strategy": DUAL if is_far else CHOOSE,
        "simplex_dual_edge_weight_strategy": STEEPEST_EDGE if is_far else DEVEX,
        # A whole day has so many ties that the usual perturbation of its costs leaves the simplex stalling.
        "dual_simplex_cost_perturbation_multiplier": 10.0 if len(program.row_lower) > MANY_ROWS else 1.0,
    }


def _loaded(program: Program, options: Options) -> Highs:
    highs: Highs = highspy._core._Highs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    columns = len(program.cost)
    status = highs.passModel(
        *(columns, len(program.row_lower), len(program.values)),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(program.starts, program.indices, program.values, np.zeros(columns, dtype=np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the LP; look for values of extreme size in the case")
    return highs


def _optimum(highs: Highs, program: Program) -> Optimum:
    status = highs.getModelStatus()
    if status == Status.kInfeasible:
        raise InfeasibleError("the LP is infeasible", partial(_as_mps, program))
    if status == Status.kTimeLimit:
        raise OutOfTimeError("the solve met its time limit", partial(_as_mps, program))
    if status != Status.kOptimal:
        reason = highs.modelStatusToString(status)
        raise SolveError(
            f"HiGHS ended with {reason!r}; look for values of extreme size in the case", partial(_as_mps, program)
        )
    solution = highs.getSolution()
    columns, rows = np.zeros(len(program.cost), dtype=bool), np.zeros(len(program.row_lower), dtype=bool)
    # With an empty matrix HiGHS runs no simplex, and has no basis to give.
    basic = highs.getBasicVariables()[1] if highs.getNumNz() else -1 - np.arange(len(rows))
    columns[basic[basic >= 0]] = True
    rows[-1 - basic[basic < 0]] = True
    return Optimum(np.array(solution.col_value), np.array(solution.row_dual), columns, rows)


def _as_mps(program: Program) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "failed.mps")
        _loaded(program, OPTIONS).writeModel(str(path))
        return path.read_text()
