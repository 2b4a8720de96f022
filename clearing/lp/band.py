"""The Newton systems of `interior`, by a banded Cholesky factorisation.

The band is in LAPACK's lower storage, flattened: the entry of columns i ≤ j is at i × width + j.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpbtrf, dpbtrs

from clearing.arrays import Floats, Ints, Sparse, ranges, sums

Squares = list[tuple[Ints, Floats]]  # some columns of one interval, in rising order, and the Hessian among them

DENSE_ROW = 12  # entries
PRIMAL_EASE, DUAL_EASE = 1e-9, 1e-7  # they keep a system definite, and vanish from the answer


class BandedSystem:
    """(H + θ) x − Aᵀy = a and A x = b, for any positive diagonal θ.

    A column with one entry and no curvature is folded into its row. The others are the core, in the order of time.
    """

    def __init__(self, matrix: Sparse, at: Ints, squares: Squares) -> None:
        self.matrix, self.transposed, self._squares = matrix.tocsr(), matrix.T.tocsr(), squares
        is_core = np.diff(self.transposed.indptr) > 1
        for columns, _ in squares:
            is_core[columns] = True
        core = np.flatnonzero(is_core)
        self._core, self._folded = core[np.argsort(at[core], kind="stable")], np.flatnonzero(~is_core)
        self._core_rows, self._folded_rows = (matrix[:, own].tocsr() for own in (self._core, self._folded))
        self._core_columns, self._folded_columns = self._core_rows.T.tocsr(), self._folded_rows.T.tocsr()
        self._folded_squares = self._folded_rows.power(2)
        self._products = RowProducts(self._core_rows.sorted_indices(), at[self._core])

        width, position = self._products.width, np.zeros(matrix.shape[1], dtype=int)
        position[self._core] = np.arange(len(core))
        self._hessian = np.zeros((len(core) + 1) * (width + 1))
        for columns, hessian in squares:
            own = position[columns]
            is_kept = own[:, None] <= own
            self._hessian[(own[:, None] * width + own)[is_kept]] = hessian[is_kept]

    def gradient(self, x: Floats) -> Floats:
        gradient = np.zeros(len(x))
        for columns, hessian in self._squares:
            gradient[columns] = hessian @ x[columns]
        return gradient

    def factorise(self, diagonal: Floats) -> bool:
        """False if rounding has left the system indefinite."""
        self._give = 1 / (diagonal[self._folded] + PRIMAL_EASE)
        self._stiffness = 1 / (self._folded_squares @ self._give + DUAL_EASE)
        flat = self._hessian.copy()
        self._products.add(self._stiffness, flat)
        band = flat.reshape(-1, self._products.width + 1)[: len(self._core)].T
        band[0] = band[0] * (1 + 1e-14) + diagonal[self._core] + PRIMAL_EASE
        self._factor, failure = dpbtrf(band, lower=1, overwrite_ab=1)
        return not failure

    def solve(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        x, folded = np.empty(len(a)), a[self._folded]
        left = b - self._folded_rows @ (self._give * folded)
        given = a[self._core] + self._core_columns @ (self._stiffness * left)
        x[self._core] = core = dpbtrs(self._factor, given, lower=1)[0]
        y = self._stiffness * (left - self._core_rows @ core)
        x[self._folded] = self._give * (folded + self._folded_columns @ y)
        return x, y


class RowProducts:
    """AᵀWA for any diagonal W. An interval's dense rows make one block, and a sparse row adds pair by pair."""

    def __init__(self, rows: Sparse, at: Ints) -> None:
        counts = np.diff(rows.indptr)
        filled = np.flatnonzero(counts)
        first, last = rows.indices[rows.indptr[filled]], rows.indices[rows.indptr[filled + 1] - 1]
        edges = np.searchsorted(at, np.arange(at.max() + 2))
        self.width = int(max((last - first).max(initial=1), np.diff(edges).max()))

        is_dense = (counts[filled] > DENSE_ROW) & (at[first] == at[last])
        order = np.argsort(at[first[is_dense]], kind="stable")
        dense, dense_at = filled[is_dense][order], at[first[is_dense]][order]
        entry, row = ranges(rows.indptr[dense], rows.indptr[dense + 1])
        full = np.zeros((len(dense), self.width))
        full[row, rows.indices[entry] - edges[dense_at[row]]] = rows.data[entry]
        self._blocks = [
            (edges[t], dense[top:bottom], full[top:bottom, : edges[t + 1] - edges[t]])
            for t, (top, bottom) in enumerate(pairwise(np.searchsorted(dense_at, np.arange(len(edges)))))
            if top < bottom
        ]

        short = filled[~is_dense]
        entry, row = ranges(rows.indptr[short], rows.indptr[short + 1])
        other, pair = ranges(entry, rows.indptr[short + 1][row])
        entry, self._pair_row = entry[pair], short[row[pair]]
        self._pair_value = rows.data[entry] * rows.data[other]
        places = rows.indices[entry].astype(int) * self.width + rows.indices[other]
        self._places, self._pair_place = np.unique(places, return_inverse=True)

    def add(self, weights: Floats, band: Floats) -> None:
        band[self._places] += sums(self._pair_place, self._pair_value * weights[self._pair_row], len(self._places))
        root, width = np.sqrt(weights), self.width
        for first, rows, block in self._blocks:
            size, start = block.shape[1], first * (width + 1)
            triangle = dsyrk(1.0, (block * root[rows, None]).T, lower=1).T
            band[start : start + size * width].reshape(size, width)[:, :size] += triangle
