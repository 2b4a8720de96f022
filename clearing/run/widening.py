"""An update may bring a longer offer curve than the stage has blocks for. The windows from then on use a wider stage.

Only columns are added, so a value from before is that value with 0 in the new ones.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from clearing.case.updates import Update
from clearing.model.market import Market
from clearing.resources.blocks import curves_of
from clearing.resources.generator_algebra import OFFER_BLOCK
from clearing.run.conversion import Conversion, Matching

Counts = tuple[int, ...]  # of each generator's blocks


class Widening:
    def __init__(self, market: Market) -> None:
        self._first = market
        self._position = {unit.name: index for index, unit in enumerate(market.case.generators)}
        self._counts: list[Counts] = [tuple(market.block_counts.tolist())]  # by the number of updates
        self._parts = market.generators.heat.counts  # of each block, by generator
        self._wider = lru_cache(2)(lambda counts: Market(market.case, None, np.array(counts), market.grid))
        self._matching = lru_cache(4)(self._match)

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
        return Conversion(partial(self._columns, market=market))(value)

    def _columns(self, values: Any, market: Market) -> Any:
        """Each wider stage has more columns, so their number says which one the values are from."""
        if values.shape[-1] == market.stage.columns:
            return values
        blocks = values.shape[-1] - self._first.stage.columns + self._parts @ self._counts[0]
        had = next(counts for counts in self._counts if self._parts @ counts == blocks)
        return self._matching(had, tuple(market.block_counts.tolist()))(values)

    def _match(self, old: Counts, new: Counts) -> Matching:
        labels = list(self._wider(new).stage.column_labels)
        blocks = self._parts * old
        had = [label for label in labels if label.family != OFFER_BLOCK or int(label.part) <= blocks[label.owner]]
        return Matching(had, labels)
