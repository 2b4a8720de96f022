"""An LP with no system rows falls apart by resource. Simplex is far quicker on the parts than on the whole."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from clearing.lp.highs import Basis, Optimum, Program, SolverClock, optimise

ROWS_AT_ONCE = 600


def optimise_in_parts(program: Program, basis: Basis | None, clock: SolverClock) -> Optimum:
    """A guessed basis is dropped for primal simplex: the dual one can stall on a storage unit facing equal prices."""
    rows, columns = program.shape
    if rows <= ROWS_AT_ONCE:
        return optimise(program, basis, clock)
    matrix = program.matrix
    count, part = connected_components(sparse.block_array([[None, matrix], [matrix.T, None]]), directed=False)
    batch = (np.cumsum(np.bincount(part[:rows], minlength=count)) // ROWS_AT_ONCE)[part]
    row_order, column_order = np.argsort(batch[:rows], kind="stable"), np.argsort(batch[rows:], kind="stable")
    matrix = matrix[row_order][:, column_order]
    edges = [*np.unique(batch), batch.max() + 1]
    row_edges, column_edges = (
        np.searchsorted(batch[:rows][row_order], edges),
        np.searchsorted(batch[rows:][column_order], edges),
    )

    whole = Optimum(np.zeros(columns), np.zeros(rows), np.zeros(columns, dtype=bool), np.zeros(rows, dtype=bool))
    for (top, bottom), (left, right) in zip(pairwise(row_edges), pairwise(column_edges), strict=True):
        r, c, block = row_order[top:bottom], column_order[left:right], matrix[top:bottom, left:right]
        bounds = (program.lower[c], program.upper[c], program.row_lower[r], program.row_upper[r])
        start = Basis(basis.columns[c], basis.rows[r], False) if basis and not basis.is_guess else None
        found = optimise(
            Program(program.cost[c], *bounds, block.indptr, block.indices, block.data), start, clock, primal=True
        )
        whole.x[c], whole.basic_columns[c] = found.x, found.basic_columns
        whole.duals[r], whole.basic_rows[r] = found.duals, found.basic_rows
    return whole
