"""A stored value, moved from the columns and rows of one stage to those of another, by their labels."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from clearing.grid.duals import Duals
from clearing.lp.solution import Solution
from clearing.market.forward import Contracts
from clearing.market.guide import Guide
from clearing.market.midnight import LeadIn
from clearing.market.pricing import PpHandover
from clearing.market.records import DispatchedInterval
from clearing.market.sp_values import SpHandover

Move = Callable[..., Any]


class Matching:
    """Moves values along their last axis, from the places of the old labels to those of the new."""

    def __init__(self, old: Sequence[Hashable], new: Sequence[Hashable]) -> None:
        place = {label: index for index, label in enumerate(old) if label is not None}
        self.source = np.array([place.get(label, -1) for label in new], dtype=int)

    def __call__(self, values: Any, missing: float = 0) -> Any:
        if values is None:
            return None
        filler = np.full((*values.shape[:-1], 1), missing, dtype=values.dtype)
        return np.concatenate([values, filler], axis=-1).take(self.source, axis=-1)


def unmoved(values: Any, missing: float = 0) -> Any:
    return values


class Conversion:
    """What the earlier stage lacked is 0."""

    def __init__(self, columns: Move, rows: Move = unmoved, legs: Move = unmoved, states: Move = unmoved) -> None:
        self.columns, self.rows, self.legs, self.states = columns, rows, legs, states

    def __call__(self, value: Any) -> Any:
        match value:
            case Solution():
                x, duals = self._x(value.x), self._duals(value.duals)
                return Solution(x, duals, self.columns(value.basic), self.rows(value.tight), value.penalty)
            case Guide():
                return replace(
                    value, solution=self(value.solution), opportunity_costs=self.legs(value.opportunity_costs)
                )
            case LeadIn():
                return replace(value, guide=self(value.guide), positions=self.legs(value.positions))
            case Contracts():
                return replace(value, positions=self.legs(value.positions), prices=self.legs(value.prices))
            case PpHandover():
                return PpHandover(self(value.solution), self.legs(value.held))
            case DispatchedInterval():
                return replace(value, x=self._x(value.x), duals=self._duals(value.duals), **self._shared(value))
            case SpHandover():
                return replace(
                    value,
                    solution=self(value.solution),
                    guide_duals=self._duals(value.guide_duals),
                    previous_duals=self.rows(value.previous_duals),
                    **self._shared(value),
                )
        return value

    def _shared(self, value: DispatchedInterval | SpHandover) -> dict[str, Any]:
        return {
            "before": self.states(value.before, np.nan),
            "guide_states": self.states(value.guide_states),
            "guide_opportunity_costs": self.legs(value.guide_opportunity_costs),
            "own_opportunity_costs": self.legs(value.own_opportunity_costs),
        }

    def _x(self, old: Any) -> Any:
        return self.columns(old)

    def _duals(self, old: Any) -> Duals:
        duals: Duals = replace(old, rows=self.rows(old.rows))
        return duals
