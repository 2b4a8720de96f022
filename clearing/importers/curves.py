"""From a cost curve to offer blocks, and from kinds of start to steps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

Point = tuple[float, float]  # MW, $/h


@dataclass(frozen=True)
class Offer:
    blocks: list[tuple[float, float]]  # up to MW, $/MWh
    no_load_cost: float  # makes the cost exact at the curve's points
    convexified_by: float  # $/h: the most that a point lay above the convex curve

    @classmethod
    def through(cls, points: Sequence[Point], max_mw: float) -> "Offer":
        """The curve's lower convex hull; the last block reaches `max_mw`. Raises ValueError if MW does not rise."""
        points = list(dict.fromkeys(points))
        if any(later[0] <= earlier[0] for earlier, later in pairwise(points)):
            raise ValueError("the cost curve's MW must rise from point to point")
        if len(points) == 1:
            mw, cost = points[0]
            return cls([(max_mw, cost / mw if mw else 0)], 0 if mw else cost, 0)
        hull: list[Point] = []
        for point in points:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
        prices = [_slope(*pair) for pair in pairwise(hull)]

        def cost_at(mw: float) -> float:
            return max(cost + price * (mw - start) for (start, cost), price in zip(hull, prices, strict=False))

        # Cost is the area under the offer from 0, so the offer of a unit that only draws power must reach 0.
        ends = [*(mw for mw, _ in hull[1:-1]), max(hull[-1][0], max_mw, 0)]
        return cls(list(zip(ends, prices, strict=True)), cost_at(0), max(cost - cost_at(mw) for mw, cost in points))

    def fields(self, with_no_load: bool = True) -> dict[str, Any]:
        blocks = [(tidy(mw), tidy(price)) for mw, price in self.blocks]
        price = {"price": blocks[0][1]} if len(blocks) == 1 else {"offer": blocks}
        return price | (
            {"no_load_cost": tidy(self.no_load_cost)} if with_no_load and abs(self.no_load_cost) > 1e-9 else {}
        )


def convexity_notes(offers: Iterable[Offer]) -> list[str]:
    most = max((offer.convexified_by for offer in offers), default=0)
    return [f"Cost curves that are not convex are lowered, by at most {most:.3g} $/h."] if most > 1e-6 else []


def start_cost(steps: Sequence[tuple[float, float]]) -> float | list[tuple[float, float]]:
    """From hours offline and $, in any order. A later step that costs no more than an earlier one is left out."""
    rising: dict[float, float] = {}
    for hours, cost in sorted(steps):
        if not rising or cost > max(rising.values()):
            rising[tidy(hours)] = tidy(cost)
    return list(rising.items()) if len(rising) > 1 else max(rising.values(), default=0)


def tidy(value: float) -> float:
    """Without the noise in the last digits, so that the files read well."""
    return float(f"{value:.12g}")


def _slope(first: Point, second: Point) -> float:
    return (second[1] - first[1]) / (second[0] - first[0])
