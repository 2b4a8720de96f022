"""Each constraint is a market. This compiles who trades what in it, from who owns each of its terms."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clearing.arrays import Ints, Mask, Sparse, canonical
from clearing.model.stage import Affine, Legs
from clearing.resources.indices import NO_BUS, OPERATOR


def with_constraint_legs(
    legs: Legs, terms: Sparse, fixed: Affine, owner: Ints, is_state: Mask, first_product: int
) -> tuple[Legs, Ints]:
    """One more leg for each account in each constraint, and the numbers of those that are of a state.

    A leg is minus its account's part of the constraint, since the account pays for that. What it has of a state, such
    as stored energy, is a leg apart. `terms` is (constraints, columns), and `owner` and `is_state` are by column.
    """
    by_column, by_input = terms.tocoo(), fixed.matrix.tocoo()
    of_inputs = np.full(fixed.matrix.shape[1], OPERATOR)
    in_legs = legs.fixed.matrix.tocoo()
    of_inputs[in_legs.col] = legs.owner[in_legs.row]  # as a fixed load's MW are its own
    keys = np.vstack(
        [
            np.column_stack([by_column.row, owner[by_column.col], is_state[by_column.col]]),
            np.column_stack([by_input.row, of_inputs[by_input.col], np.zeros(by_input.nnz, dtype=int)]),
        ]
    )
    distinct, leg = np.unique(keys, axis=0, return_inverse=True)
    is_traded = distinct[:, 1] != OPERATOR
    matrix, given = (
        sparse.csr_array((-entries.data, (rows, entries.col)), (len(distinct), entries.shape[1]))[is_traded]
        for entries, rows in zip((by_column, by_input), np.split(leg.ravel(), [by_column.nnz]), strict=True)
    )
    constraint, account, of_state = distinct[is_traded].T
    states = len(legs.owner) + np.flatnonzero(of_state)
    return _extended(legs, matrix, given, account, first_product + constraint), states


def with_rent_legs(legs: Legs, owners: Ints, products: Ints) -> Legs:
    """Their rows stay empty, so that no best response counts on a rent. `Market.positions` fills them in."""
    matrix, given = (sparse.csr_array((len(owners), each.shape[1])) for each in (legs.matrix, legs.fixed.matrix))
    return _extended(legs, matrix, given, owners, products)


def _extended(legs: Legs, matrix: Sparse, given: Sparse, owner: Ints, product: Ints) -> Legs:
    if not len(owner):
        return legs
    return replace(
        legs,
        matrix=canonical(sparse.vstack([legs.matrix, matrix])),
        fixed=Affine(
            canonical(sparse.vstack([legs.fixed.matrix, given])), np.pad(legs.fixed.constant, (0, len(owner)))
        ),
        per_mw=canonical(sparse.vstack([legs.per_mw, sparse.csr_array(matrix.shape)])),
        owner=np.append(legs.owner, owner).astype(np.int32),
        bus=np.append(legs.bus, np.full(len(owner), NO_BUS)).astype(np.int32),
        product=np.append(legs.product, product).astype(np.int32),
    )
