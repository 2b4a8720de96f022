"""Values of format 1, whose stage had no labels. These are made up from what each column and row is used for."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.arrays import numbered
from clearing.grid.duals import Duals
from clearing.market.sp_values import LOST_GUIDE, SpHandover
from clearing.model.stage import Stage
from clearing.run.conversion import Conversion, Matching


class FromFormat1(Conversion):
    def __init__(self, old: Stage, new: Stage, grid_rows: int) -> None:
        super().__init__(
            Matching(_columns(old), _columns(new)),
            Matching(_rows(old, grid_rows), _rows(new, grid_rows)),
            Matching(_legs(old), _legs(new)),
            Matching(_states(old), _states(new)),
        )
        self._links = new.transfers

    def __call__(self, value: Any) -> Any:
        value = super().__call__(value)
        return replace(value, guide_version=LOST_GUIDE) if isinstance(value, SpHandover) else value

    def _x(self, old: Any) -> Any:
        """A link had one column, which was negative for a flow back."""
        x, (out, back) = self.columns(old), self._links.T
        x[..., out], x[..., back] = np.maximum(x[..., out], 0), np.maximum(-x[..., out], 0)
        return x

    def _duals(self, old: Any) -> Duals:
        """They were an array, with no axis of intervals if there was only one."""
        return Duals.of(np.atleast_2d(self.rows(old)))


def _legs(stage: Stage) -> list[Hashable]:
    return list(numbered(zip(stage.legs.owner.tolist(), stage.legs.product.tolist(), strict=True)))


def _states(stage: Stage) -> list[Hashable]:
    return list(zip(stage.states.owner.tolist(), stage.states.kind, strict=True))


def _rows(stage: Stage, grid_rows: int) -> list[Hashable]:
    """A resource's own limits have no label. Their duals only ever serve as a warm start."""
    balances = stage.rows - len(stage.under_price) - stage.own_rows  # format 1 had them in the stage
    requirements = [("reserve", number) for number in range(len(stage.under_price))]
    own = [*_states(stage), *[None] * (stage.own_rows - stage.couplings)]
    return [*own, *range(balances), *requirements, *range(balances, grid_rows)]


def _columns(stage: Stage) -> list[Hashable]:
    """A later label replaces an earlier one: a generator's blocks are in its leg and in the state of its ramp."""
    labels: list[Hashable] = [None] * stage.columns
    for matrix, owners in ((stage.states.matrix, _states(stage)), (stage.legs.matrix, _legs(stage))):
        for row, owner in enumerate(owners):
            own: NDArray[Any] = np.sort(matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]])
            for position, column in enumerate(own.tolist()):
                labels[column] = (owner, position)
    for column, *violation in zip(stage.penalties.column, stage.penalties.kind, stage.penalties.element, strict=True):
        labels[column] = tuple(violation)
    for link, columns in enumerate(stage.transfers):
        labels[np.ravel(columns)[0]] = ("link", link)
    return labels
