"""A table of linear expressions, one for each step and element, so that rows can be written as they are read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from clearing.arrays import Ints, Mask, Sparse, ranges


@dataclass(frozen=True)
class Linear:
    matrix: Sparse  # (steps × elements, a program's columns)
    shape: tuple[int, int]

    @classmethod
    def of(cls, columns: Ints, width: int) -> "Linear":
        entries = np.ones(columns.size), columns.ravel(), np.arange(columns.size + 1)
        return cls(sparse.csr_array(entries, shape=(columns.size, width)), (len(columns), columns.shape[1]))

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(self.matrix + other.matrix, self.shape)

    def __sub__(self, other: "Linear") -> "Linear":
        return Linear(self.matrix - other.matrix, self.shape)

    def __mul__(self, factors: ArrayLike) -> "Linear":
        matrix = self.matrix
        data = matrix.data * np.broadcast_to(factors, self.shape).ravel().repeat(np.diff(matrix.indptr))
        return Linear(sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape), self.shape)

    def earlier(self, steps: int = 1) -> "Linear":
        """In each step, the expression of so many steps before; nothing where there is none."""
        first = np.arange(self.shape[0])[:, None] - steps + np.zeros(self.shape, dtype=int)
        return self.between(first, first + 1)

    def later(self, steps: int = 1) -> "Linear":
        return self.earlier(-steps)

    def since(self, first: Ints) -> "Linear":
        """In each step, the sum from step `first` through that one."""
        return self.between(first, np.arange(self.shape[0])[:, None] + 1 + np.zeros(self.shape, dtype=int))

    def between(self, first: Ints, stop: Ints) -> "Linear":
        steps, elements = self.shape
        source, row = ranges(first.clip(0, steps).ravel(), stop.clip(0, steps).ravel())
        entries = np.ones(len(row)), (row, source * elements + row % elements)
        return Linear(sparse.csr_array(entries, shape=(first.size, first.size)) @ self.matrix, self.shape)

    def at(self, elements: Ints) -> "Linear":
        """Of a table with no elements, each is 0."""
        if not self.shape[1]:
            steps = self.shape[0]
            return Linear(sparse.csr_array((steps * len(elements), self.matrix.shape[1])), (steps, len(elements)))
        rows = np.arange(self.matrix.shape[0]).reshape(self.shape)[:, elements]
        return Linear(self.matrix[rows.ravel()], (len(rows), len(elements)))

    def summed(self, weights: Sparse) -> "Linear":
        """`weights`: (new elements, elements)"""
        by_step = sparse.kron(sparse.eye_array(self.shape[0]), weights, format="csr")
        return Linear(by_step @ self.matrix, (self.shape[0], weights.shape[0]))

    def where(self, kept: Mask | bool) -> Sparse:
        return self.matrix[np.flatnonzero(np.broadcast_to(kept, self.shape))]
