"""An update may bring a longer offer curve than the stage has blocks for. The windows from then on use a wider stage.

Only columns are added, so a value from before is that value with 0 in the new ones.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from clearing.case.updates import Update
from clearing.lp.solution import Solution
from clearing.market.guide import Guide
from clearing.market.midnight import LeadIn
from clearing.market.pricing import PpHandover
from clearing.market.records import DispatchedInterval
from clearing.market.sp_values import SpHandover
from clearing.model.market import Market
from clearing.resources.blocks import curves_of

Counts = tuple[int, ...]  # of each generator's blocks


class Widening:
    def __init__(self, market: Market) -> None:
        self._first = market
        self._position = {unit.name: index for index, unit in enumerate(market.case.generators)}
        self._counts: list[Counts] = [tuple(market.block_counts.tolist())]  # by the number of updates
        self._wider = lru_cache(2)(lambda counts: Market(market.case, None, np.array(counts), market.grid))

    def market_after(self, updates: Sequence[Update]) -> Market:
        for update in updates[len(self._counts) - 1 :]:
            counts = list(self._counts[-1])
            for blocks in (update.offers, update.actual_offers):
                for name, curves in curves_of(blocks).items():
                    counts[self._position[name]] = max(counts[self._position[name]], *map(len, curves.values()))
            self._counts.append(tuple(counts))
        wanted = self._counts[len(updates)]
        return self._first if wanted == self._counts[0] else self._wider(wanted)

    def widened(self, value: Any, market: Market) -> Any:
        """`market` has the stage of one that `market_after` gave."""
        if market.stage.columns == self._first.stage.columns:
            return value
        match value:
            case Guide() | SpHandover() | PpHandover():
                return replace(value, solution=self.widened(value.solution, market))
            case LeadIn():
                return replace(value, guide=self.widened(value.guide, market))
            case Solution():
                return replace(value, x=self._columns(value.x, market), basic=self._columns(value.basic, market))
            case DispatchedInterval():
                return replace(value, x=self._columns(value.x, market))
        return value

    def _columns(self, values: Any, market: Market) -> Any:
        stage, blocks = market.stage, market.generators.blocks
        lacking = stage.columns - values.shape[-1]
        if not lacking:
            return values
        had = next(np.array(counts) for counts in self._counts if sum(counts) == len(blocks.unit) - lacking)
        is_old = np.ones(stage.columns, dtype=bool)
        is_old[np.sort(stage.legs.matrix[stage.legs.first[: len(had)]].indices)] = blocks.rank < had[blocks.unit]
        wide = np.zeros((*values.shape[:-1], stage.columns), dtype=values.dtype)
        wide[..., is_old] = values
        return wide
