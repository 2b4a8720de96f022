"""Generators' offer curves: over time as arrays, and as the LP's blocks side by side.

A day has two arrays of curves, `block_up_to_mw` and `block_price`. Each is (intervals, ranks × units): every unit's
first block, then every unit's second. A curve with fewer blocks repeats its last, which adds nothing.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_serializer

from clearing.arrays import Floats, Ints
from clearing.resources.fields import Name, Number, about, not_a_flag
from clearing.resources.time_series import TimeSeries, is_constant

if TYPE_CHECKING:
    from clearing.resources.fuel import HeatRates

ENDLESS_MW = 1e15  # the one block of a unit that has only a price
CURVE_ARRAYS = ("block_up_to_mw", "block_price")

Offer = Sequence[tuple[float, float]]  # up to MW, $/MWh
Curves = dict[str, dict[int, Offer]]  # by generator, and by the interval that it begins in, counted from 1


class OfferBlock(BaseModel):
    """One block of a generator's curve. The curve holds until that generator's next."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: Name = about("The generator")
    up_to_mw: Number = about("Where the block ends. Output stops at the curve's last block", unit="MW")
    price: Number = about("Must not fall from one block to the next", unit="$/MWh")
    interval: Annotated[int, Field(ge=1), BeforeValidator(not_a_flag)] = about(
        "The first interval of the curve. A `time` may stand in its place", 1
    )

    @model_serializer
    def _whole(self) -> dict[str, Any]:
        """With its interval even where that is the default, since a generator's rows need it all or none."""
        return dict(self)


def curves_of(blocks: Iterable[OfferBlock]) -> Curves:
    found: dict[str, dict[int, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for block in blocks:
        found[block.name][block.interval].append((block.up_to_mw, block.price))
    return {name: {first: sorted(own[first]) for first in sorted(own)} for name, own in found.items()}


def curve_arrays(by_unit: Sequence[dict[int, Offer]], ranks: int, intervals: int) -> dict[str, Floats]:
    """Each unit has a curve for interval 1, and its curves are in the order of time."""
    varies = any(len(curves) > 1 for curves in by_unit)
    values = np.empty((2, intervals if varies else 1, ranks, len(by_unit)))
    for unit, curves in enumerate(by_unit):
        for first, offer in curves.items():
            padded = np.array([*offer, *[offer[-1]] * (ranks - len(offer))])
            values[:, first - 1 :, :, unit] = padded.T[:, None]
    return {name: part.reshape(len(part), -1) for name, part in zip(CURVE_ARRAYS, values, strict=True)}


def with_ranks(series: TimeSeries, width: int) -> TimeSeries:
    """With its arrays of curves widened, by repeating each unit's last block."""
    units, now = series.max_mw.shape[1], series.block_price.shape[1]
    columns = np.append(np.arange(now), now - units + np.arange(width - now) % max(units, 1))
    return series.changed(**{name: series.arrays[name][:, columns] for name in CURVE_ARRAYS})


class Blocks:
    """`counts` gives each unit as many ranks as its longest curve has blocks. A first block also reaches below 0 MW.

    Each rank is split wherever the unit's heat rate changes, so that a block burns at one rate whatever is offered.
    Some of those blocks have no width.
    """

    def __init__(self, counts: Ints, heat: "HeatRates") -> None:
        self.counts = counts
        self.first = np.cumsum([0, *counts * heat.counts])  # (units + 1,)
        self.unit = np.repeat(np.arange(len(counts)), counts * heat.counts)
        place = np.arange(len(self.unit)) - self.first[self.unit]
        self.rank, part = np.divmod(place, heat.counts[self.unit])
        of_heat = heat.first[self.unit] + part
        self.heat_rate, self._heat_range = heat.rate[of_heat], (heat.from_mw[of_heat], heat.up_to_mw[of_heat])
        self.heat_step = part  # how many times the unit's heat rate has risen
        self._floor = np.where(place == 0, -np.inf, 0)

    def price(self, series: TimeSeries) -> Floats:
        return self._of(series.block_price, self.rank)

    def filled(self, series: TimeSeries, *outputs: Floats) -> list[Floats]:
        """How much of each block each output uses: (intervals, units) → (intervals, blocks)."""
        base = np.clip(np.where(self.rank == 0, 0, self._of(series.block_up_to_mw, self.rank - 1)), *self._heat_range)
        width = np.clip(self._of(series.block_up_to_mw, self.rank), *self._heat_range) - base
        return [np.minimum(np.maximum(mw[:, self.unit] - base, self._floor), width) for mw in outputs]

    def _of(self, values: Floats, rank: Ints) -> Floats:
        """One row only, if the curves never change."""
        units = len(self.first) - 1
        columns = np.minimum(rank * units, values.shape[1] - units) + self.unit
        return (values[:1] if is_constant(values) else values)[:, columns]
