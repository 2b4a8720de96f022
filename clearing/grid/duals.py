"""All that a clearing's prices are made from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Ints, Mask, any_in_row, nonzero
from clearing.codec import stored


class Pairs(NamedTuple):
    """Limits after a contingency, each in one interval, with their duals."""

    at: Ints
    key: Ints
    dual: Floats

    def only(self, kept: Mask | Ints) -> "Pairs":
        return Pairs(self.at[kept], self.key[kept], self.dual[kept])

    def followed_by(self, more: "Pairs") -> "Pairs":
        return Pairs(np.append(self.at, more.at), np.append(self.key, more.key), np.append(self.dual, more.dual))


NO_PAIRS = Pairs(np.zeros(0, dtype=int), np.zeros(0, dtype=np.int64), np.zeros(0))


@stored
@dataclass(frozen=True)
class Duals:
    rows: Floats  # (intervals, rows): the stage's rows, then the grid's. A line's security row has its pairs' total
    # (intervals, terminals + loss curves): what marginal losses add to each price, and then each curve's own marginal
    # cost, which on a corner does not follow from its flow. With no losses, it is empty.
    losses: Floats
    pair_key: Ints  # this and the next: (intervals, slots). An unused slot has a dual of 0
    pair_dual: Floats
    unsettled_mw: Floats  # (intervals,): the residual of a loss iteration that gave up

    @classmethod
    def of(cls, rows: Floats, losses: Floats | None = None, pairs: Pairs = NO_PAIRS) -> "Duals":
        keys, duals = np.zeros((len(rows), 0), dtype=np.int64), np.zeros((len(rows), 0))
        losses = duals if losses is None else losses
        if len(pairs.at):
            priced = np.flatnonzero(pairs.dual)
            at, key, dual = pairs.only(priced[np.lexsort((pairs.key[priced], pairs.at[priced]))])
            slot = np.arange(len(at)) - np.searchsorted(at, at)
            keys, duals = (_widened(values, slot.max(initial=-1) + 1) for values in (keys, duals))
            keys[at, slot], duals[at, slot] = key, dual
        return cls(rows, losses, keys, duals, np.zeros(len(rows)))

    @classmethod
    def joined(cls, parts: Sequence["Duals"]) -> "Duals":
        fields = zip(*(vars(part).values() for part in _aligned(parts)), strict=True)
        return cls(*(np.concatenate(pieces) for pieces in fields))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: slice | Ints) -> "Duals":
        return Duals(self.rows[at], self.losses[at], self.pair_key[at], self.pair_dual[at], self.unsettled_mw[at])

    @property
    def pairs(self) -> Pairs:
        if not self.pair_dual.size:
            return NO_PAIRS
        at, slot = nonzero(self.pair_dual != 0)
        return Pairs(at, self.pair_key[at, slot], self.pair_dual[at, slot])

    def where(self, keep: Mask, other: "Duals") -> "Duals":
        """These in the intervals to `keep`, and the other's in the rest."""
        fields = zip(*(vars(part).values() for part in _aligned([self, other])), strict=True)
        return Duals(*(np.where(keep if own.ndim == 1 else keep[:, None], own, others) for own, others in fields))

    def differ(self, other: "Duals", rows: slice = slice(None)) -> Mask:
        """By interval."""
        differ = any_in_row(self.rows[:, rows] != other.rows[:, rows])
        if self.losses.size or self.pair_dual.size or other.pair_dual.size:
            own, others = _aligned([self, other])
            differ |= any_in_row(own.losses != others.losses) | any_in_row(own.pair_dual != others.pair_dual)
        return differ


def _aligned(parts: Sequence[Duals]) -> Sequence[Duals]:
    slots = max(part.pair_key.shape[1] for part in parts)
    if not slots:
        return parts
    return [
        replace(part, pair_key=_widened(part.pair_key, slots), pair_dual=_widened(part.pair_dual, slots))
        for part in parts
    ]


def _widened(values: np.ndarray, slots: int) -> np.ndarray:
    return np.hstack([values, np.zeros((len(values), slots - values.shape[1]), dtype=values.dtype)])
