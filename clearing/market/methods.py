"""The market designs: each is a way to schedule a window, and a way to price it."""

from collections.abc import Callable
from dataclasses import dataclass

from clearing.market.pricing import (
    PpInput,
    PpResult,
    coordinated_prices,
    hogan_prices,
    hua_prices,
    look_ahead_prices,
    schedule_prices,
)
from clearing.market.scheduling import coordinated_schedule, look_ahead_schedule, rest_of_day_schedule
from clearing.market.sp_values import SpInput, SpResult


@dataclass(frozen=True)
class Method:
    schedule: Callable[[SpInput], SpResult]
    prices: Callable[[PpInput], PpResult]
    settles_window: bool = False  # otherwise only the dispatched interval is settled
    resource_prices: bool = False  # each resource is paid the LMP less its own opportunity cost

    @property
    def plans_the_day(self) -> bool:
        """If not, it sees too little to take back what the first guide committed."""
        return self.schedule is not look_ahead_schedule


METHODS = {
    "coordinated": Method(coordinated_schedule, coordinated_prices, settles_window=True),
    "myopic": Method(look_ahead_schedule, look_ahead_prices),
    "first-only": Method(look_ahead_schedule, look_ahead_prices),
    "hua": Method(rest_of_day_schedule, hua_prices),
    "hogan": Method(rest_of_day_schedule, hogan_prices),
    "tlmp": Method(look_ahead_schedule, schedule_prices, resource_prices=True),
    "coordinated-tlmp": Method(coordinated_schedule, schedule_prices, resource_prices=True),
}
