"""The offer blocks of many units, side by side."""

from collections.abc import Sequence

import numpy as np

from clearing.arrays import Floats

Offer = Sequence[tuple[float, float]]  # up to MW, $/MWh


class Blocks:
    """A unit with no offer has one endless block at a price of 0. A first block also reaches below 0 MW."""

    def __init__(self, offers: Sequence[Offer | None]) -> None:
        filled = [offer or [(np.inf, 0.0)] for offer in offers]
        self.first = np.cumsum([0, *map(len, filled)])  # (units + 1,)
        self.unit = np.repeat(np.arange(len(offers)), np.diff(self.first))
        up_to, self.price = np.array([block for offer in filled for block in offer]).reshape(-1, 2).T
        is_first = np.isin(np.arange(len(up_to)), self.first)
        self._base = np.where(is_first, 0, np.roll(up_to, 1))
        self._floor = np.where(is_first, -np.inf, 0)
        self._width = up_to - self._base

    def filled(self, mw: Floats) -> Floats:
        """How much of each block an output of `mw` uses."""
        return np.asarray(np.minimum(np.maximum(mw - self._base, self._floor), self._width))
