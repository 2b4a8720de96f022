"""One file for each kind of thing that enters an interval. Each states its part once, in `declare`."""

from types import SimpleNamespace
from typing import TYPE_CHECKING, Protocol

from clearing.arrays import Floats
from clearing.case.day import Day
from clearing.case.schema import Case
from clearing.resources.bus import Buses
from clearing.resources.generator import Generators
from clearing.resources.link import Links
from clearing.resources.load import Loads
from clearing.resources.reserve import Reserves
from clearing.resources.storage import StorageUnits

if TYPE_CHECKING:
    from clearing.model.interval import Interval


class Family(Protocol):
    def inputs(self, day: Day, before: dict[str, Floats]) -> dict[str, Floats]:
        """The values behind the symbols of `declare`, each (intervals, any width).

        `before` has, by kind of state, the values known to precede the first intervals: (known intervals, states).
        """

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        """Add variables, costs, injections, limits and links."""


def families(case: Case) -> list[Family]:
    """Reserves come last: they add up the awards that the others declare."""
    return [Generators(case), StorageUnits(case), Loads(case), Links(case), Buses(case), Reserves(case)]
