"""Values of format 1, in the columns and rows of today's stage.

A column is known by what it stands for, not by its place. One that the earlier stage lacked is 0.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.grid.duals import Duals
from clearing.lp.solution import Solution
from clearing.market.forward import Contracts
from clearing.market.pricing import PpHandover
from clearing.market.records import DispatchedInterval
from clearing.market.sp_values import LOST_GUIDE, SpHandover
from clearing.model.stage import Stage


class Matching:
    """Moves values along their last axis, from the places of the old labels to those of the new."""

    def __init__(self, old: list[Hashable], new: list[Hashable]) -> None:
        place = {label: index for index, label in enumerate(old) if label is not None}
        self.source = np.array([place.get(label, -1) for label in new], dtype=int)

    def __call__(self, values: Any, missing: float = 0) -> Any:
        if values is None:
            return None
        filler = np.full((*values.shape[:-1], 1), missing, dtype=values.dtype)
        return np.concatenate([values, filler], axis=-1)[..., self.source]


class Conversion:
    def __init__(self, old: Stage, new: Stage, grid_rows: int) -> None:
        self.links = new.transfers
        self.columns = Matching(_columns(old), _columns(new))
        self.rows = Matching(_rows(old, grid_rows), _rows(new, grid_rows))
        self.legs = Matching(_legs(old), _legs(new))
        self.states = Matching(_states(old), _states(new))

    def __call__(self, value: Any) -> Any:
        match value:
            case Contracts():
                return replace(value, positions=self.legs(value.positions), prices=self.legs(value.prices))
            case PpHandover():
                return PpHandover(value.solution and self._solution(value.solution), self.legs(value.held))
            case DispatchedInterval():
                return replace(value, x=self._x(value.x), duals=self._duals(value.duals), **self._shared(value))
            case SpHandover():
                duals = {
                    "guide_duals": self._duals(value.guide_duals),
                    "previous_duals": self.rows(value.previous_duals),
                }
                solution = self._solution(value.solution)
                return replace(value, solution=solution, guide_version=LOST_GUIDE, **duals, **self._shared(value))
        return value

    def _shared(self, value: DispatchedInterval | SpHandover) -> dict[str, Any]:
        return {
            "before": self.states(value.before, np.nan),
            "guide_states": self.states(value.guide_states),
            "guide_opportunity_costs": self.legs(value.guide_opportunity_costs),
            "own_opportunity_costs": self.legs(value.own_opportunity_costs),
        }

    def _solution(self, old: Solution) -> Solution:
        return Solution(
            self._x(old.x), self._duals(old.duals), self.columns(old.basic), self.rows(old.tight), old.penalty
        )

    def _x(self, old: Any) -> Any:
        """A link had one column, which was negative for a flow back."""
        x, (out, back) = self.columns(old), self.links.T
        x[..., out], x[..., back] = np.maximum(x[..., out], 0), np.maximum(-x[..., out], 0)
        return x

    def _duals(self, old: Any) -> Duals:
        """They were an array, with no axis of intervals if there was only one."""
        return Duals.of(np.atleast_2d(self.rows(old)))


def _legs(stage: Stage) -> list[Hashable]:
    return _numbered(zip(stage.legs.owner.tolist(), stage.legs.product.tolist(), strict=True))


def _states(stage: Stage) -> list[Hashable]:
    return list(zip(stage.states.owner.tolist(), stage.states.kind, strict=True))


def _rows(stage: Stage, grid_rows: int) -> list[Hashable]:
    """A resource's own limits have no label. Their duals only ever serve as a warm start."""
    balances = stage.requirements.start - stage.own_rows  # format 1 had them in the stage
    requirements = [("reserve", number) for number in range(len(stage.shortage_price))]
    own = [*_states(stage), *[None] * (stage.own_rows - stage.links)]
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


def _numbered(labels: Iterable[Hashable]) -> list[Hashable]:
    seen, numbered = Counter[Hashable](), list[Hashable]()
    for label in labels:
        seen[label] += 1
        numbered.append((label, seen[label]))
    return numbered
