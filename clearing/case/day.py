"""A case's time-varying values as arrays."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from clearing.arrays import Floats
from clearing.case.schema import Case
from clearing.case.timeline import Timeline


@dataclass(frozen=True)
class Day:
    """Every array is (intervals, elements of its table). A field that never varies is a broadcast view."""

    minutes: float
    ends_day: Floats  # (intervals, 1): 1 in the case's last interval
    max_mw: Floats  # this and min_mw are 0 while a unit is offline
    min_mw: Floats
    known_max_mw: Floats  # this and the next: as the forecast has them. Any other limit comes as a surprise
    known_min_mw: Floats
    price: Floats  # price plus offer_adder
    online: Floats
    start_mw: Floats  # the step up that a start-up may take whatever the ramp
    stop_mw: Floats  # the step down that a shut-down may take
    charge_mw: Floats
    discharge_mw: Floats
    offer_price: Floats
    bid_price: Floats
    load_mw: Floats
    load_bid: Floats
    line_limit_mw: Floats
    link_min_mw: Floats
    link_max_mw: Floats
    interface_min_mw: Floats
    interface_max_mw: Floats
    requirement_mw: Floats

    def __len__(self) -> int:
        return len(self.ends_day)

    @property
    def hours(self) -> float:
        return self.minutes / 60

    def between(self, start: int, stop: int) -> "Day":
        return self._map(lambda _, values: values[start:stop])

    def followed_by(self, later: "Day") -> "Day":
        intervals = len(self) + len(later)

        def join(name: str, values: Floats) -> Floats:
            others: Floats = getattr(later, name)
            if is_constant(values) and is_constant(others) and (values[0] == others[0]).all():
                return np.ndarray((intervals, values.shape[1]), buffer=values[0].copy(), strides=(0, values.itemsize))
            return np.concatenate([values, others])

        return self._map(join) if len(self) and len(later) else self if len(self) else later

    def coarsened(self, steps: int) -> "Day":
        """Means over periods of `steps` intervals. A last, shorter period counts as a whole one."""
        firsts = np.arange(0, len(self), steps)
        counts = np.diff(firsts, append=len(self))[:, None]

        def merge(name: str, values: Floats) -> Floats:
            if is_constant(values):
                return values[: len(firsts)]
            if name in ("ends_day", "start_mw", "stop_mw"):
                return np.maximum.reduceat(values, firsts)
            return np.asarray(np.add.reduceat(values, firsts) / counts)

        return replace(self._map(merge), minutes=self.minutes * steps)

    def _map(self, change: Callable[[str, Floats], Floats]) -> "Day":
        return Day(self.minutes, *(change(name, getattr(self, name)) for name in ARRAYS))


ARRAYS = [field.name for field in fields(Day)][1:]


def is_constant(values: Floats) -> bool:
    return values.strides[0] == 0 or values.size == 0


def forecast_day(case: Case) -> Day:
    return day_of(Timeline.forecast(case))


def actual_day(case: Case) -> Day:
    return day_of(Timeline.actual(case), forecast_day(case))


def day_of(timeline: Timeline, forecast: Day | None = None) -> Day:
    """Without a `forecast`, the timeline is the forecast."""
    case, of = timeline.case, timeline.values
    online = of("generators", "online")
    offered = np.array([unit.offer[-1][0] if unit.offer else np.inf for unit in case.generators])
    max_mw = np.minimum(of("generators", "max_mw"), offered) * online
    # Availability outranks the minimum, so a unit that trips needs no second series.
    min_mw = _compact(np.minimum(of("generators", "min_mw") * online, max_mw))
    start_mw, stop_mw = _switching(case, online, min_mw)
    link_max, link_min = of("links", "max_mw"), of("links", "min_mw")
    interface_max = of("interfaces", "max_mw", np.inf)
    arrays: dict[str, Any] = {
        "ends_day": (np.arange(case.intervals) == case.intervals - 1).astype(float)[:, None],
        "max_mw": max_mw,
        "min_mw": min_mw,
        "known_max_mw": max_mw if forecast is None else forecast.known_max_mw,
        "known_min_mw": min_mw if forecast is None else forecast.known_min_mw,
        "price": of("generators", "price", 0) + of("generators", "offer_adder"),
        "online": online,
        "start_mw": start_mw,
        "stop_mw": stop_mw,
        "charge_mw": of("storage", "charge_mw"),
        "discharge_mw": of("storage", "discharge_mw"),
        "offer_price": of("storage", "offer_price"),
        "bid_price": of("storage", "bid_price"),
        "load_mw": of("loads", "mw"),
        "load_bid": of("loads", "bid_price", 0),
        "line_limit_mw": of("lines", "limit_mw", np.inf),
        "link_min_mw": np.minimum(np.where(np.isnan(link_min), -link_max, link_min), link_max),
        "link_max_mw": link_max,
        "interface_min_mw": np.minimum(of("interfaces", "min_mw", -np.inf), interface_max),
        "interface_max_mw": interface_max,
        "requirement_mw": of("reserves", "requirement_mw"),
    }
    return Day(
        case.interval_minutes,
        **{name: np.broadcast_to(values, (case.intervals, values.shape[1])) for name, values in arrays.items()},
    )


def _switching(case: Case, online: Floats, min_mw: Floats) -> tuple[Floats, Floats]:
    shape = (case.intervals, len(case.generators))
    online, min_mw = np.broadcast_to(online, shape), np.broadcast_to(abs(min_mw), shape)
    was_online = np.vstack([[unit.initial_mw != 0 for unit in case.generators], online[:-1]])
    last_min_mw = np.vstack([[abs(unit.min_mw) for unit in case.generators], min_mw[:-1]])
    return _compact(min_mw * (online > was_online)), _compact(last_min_mw * (online < was_online))


def _compact(values: Floats) -> Floats:
    return values[:1].copy() if (values == values[0]).all() else values
