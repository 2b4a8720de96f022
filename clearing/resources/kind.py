"""What a kind of element has to say for itself. Each kind's file fills in the parts that apply to it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, Protocol, TypeVar

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.resources.blocks import OfferBlock
from clearing.resources.fields import Element, Resource, Series
from clearing.resources.time_series import TimeSeries

if TYPE_CHECKING:
    from clearing.resources.interval import Interval

OneElement = TypeVar("OneElement", bound=Element)
OneResource = TypeVar("OneResource", bound=Resource)

PARTIES = ("consumers", "producers", "storage")

States = dict[str, Floats]  # by kind of state, such as stored_mwh: (intervals, the resources that have it)
ValueFault = tuple[str, Mask, str]  # the field, where it is wrong as (intervals, elements), and what is wrong
Reference = tuple[str, str, str, tuple[str, ...]]  # the field, the name in it, what that must be, and in which tables
Leeway = tuple[str, Floats, Floats]  # a kind of state, and how much further each may rise, and fall, into the edge
Violation = tuple[str, list[str], Floats]  # its kind, the elements, and the amounts: (intervals, elements)


class CaseView(Protocol):
    """What a kind may know of its case."""

    has_earlier_rules: ClassVar[bool]

    @property
    def intervals(self) -> int: ...
    @property
    def interval_minutes(self) -> float: ...
    @property
    def value_of_lost_load(self) -> float: ...
    @property
    def overload_penalty(self) -> float: ...
    @property
    def surplus_penalty(self) -> float: ...
    @property
    def target_penalty(self) -> float: ...
    @property
    def carbon_price(self) -> float: ...
    @property
    def losses(self) -> bool: ...
    @property
    def has_flow_losses(self) -> bool: ...
    @property
    def offers(self) -> list[OfferBlock]: ...
    @property
    def actual_offers(self) -> list[OfferBlock]: ...
    @property
    def forecast(self) -> Series: ...
    @property
    def actual(self) -> Series: ...
    @property
    def bus_names(self) -> list[str]: ...
    @property
    def accounts(self) -> list[str]: ...

    def elements(self, table: str) -> list[Any]: ...

    def among_resources(self, table: str) -> slice: ...


class FieldValues(Protocol):
    def __call__(self, field: str, unset: float = ...) -> Floats:
        """One field of every element: (1, elements) if it never varies, else (intervals, elements)."""


@dataclass
class Columns:
    """The valid columns of one series table."""

    source: str
    values: Series = field(default_factory=dict)
    names: set[str] = field(default_factory=set)  # of faulty columns too
    readable: bool = True
    first_interval: int | None = None  # of an update's, if its rows have times


class Rule:
    """A part of the model. Its `declare` states one interval, and its `inputs` give the values that vary in time."""

    def __init__(self, case: CaseView) -> None:
        self.case = case

    def source_buses(self) -> Iterable[str]:
        """Where it can force power into the network at some time, in the forecast or in real time."""
        return ()

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        """The values behind the symbols of `declare`, each (intervals, any width).

        `before` has the states that are known to precede the first intervals.
        """
        return {}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        """Add variables, costs, injections, limits, states and system rows."""


class Kind(Rule, Generic[OneElement]):
    """All the elements of one table of a case."""

    # Fields
    table: ClassVar[str]
    model: ClassVar[type[Element]]
    namespace: ClassVar[str]  # kinds that share one cannot share a name
    required: ClassVar[tuple[str, ...]] = ()  # each must be given in the table or in the forecast

    # Series
    profiled: ClassVar[str | None] = None  # the field that an element's `profile` multiplies
    peaks: ClassVar[tuple[str, ...]] = ()  # see TimeSeries.peaks
    zero_when_out: ClassVar[tuple[str, ...]] = ()  # the fields that an outage sets to 0
    availability: ClassVar[tuple[str, ...]] = ()  # the arrays of a day that say how much of an element there is

    def __init__(self, case: CaseView) -> None:
        super().__init__(case)
        self.elements: list[OneElement] = case.elements(self.table)

    @property
    def names(self) -> list[str]:
        return [element.name for element in self.elements]

    # Checks

    @classmethod
    def faults(cls, element: OneElement, forecast: Columns, actual: Columns) -> Iterator[str]:
        """What one element's fields must say of each other. Each message starts with a field's name."""
        yield from ()

    @classmethod
    def required_of(cls, element: OneElement) -> tuple[str, ...]:
        return cls.required

    @classmethod
    def references(cls, element: OneElement) -> Iterator[Reference]:
        """The other elements that it names, apart from buses."""
        yield from ()

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        yield from ()

    def barred_columns(self) -> dict[str, str]:
        """Series that may not arrive after the case was checked, since they would change what is modelled, and why."""
        return {}

    # Series

    def rating(self, element: OneElement, field: str) -> float | None:
        """None if a value per forward period is held. Else it follows a curve that stays under this or its own peak."""
        return None

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        """The arrays that this kind adds to a day. `forecast` is given when the day is the actual one."""
        return {}

    def sink_buses(self) -> Iterable[str]:
        """Where it can take power."""
        return ()


class ResourceKind(Kind[OneResource]):
    """A kind that trades, and so has rows in the dispatch and the settlement."""

    namespace = "resources"
    party: ClassVar[Literal["producers", "storage", "consumers"]]  # whose surplus its profit is
    noun: ClassVar[str]  # for one of them, in a message
    measured: ClassVar[str | None] = None  # the state that a live update may measure

    @property
    def among_resources(self) -> slice:
        return self.case.among_resources(self.table)

    def price_range(self, series: TimeSeries) -> Floats:
        """(2, elements): each one's lowest and highest offer or bid."""
        raise NotImplementedError

    def measured_range(self, forecast: TimeSeries) -> dict[str, tuple[float, float]]:
        """By name: the readings that an update may give."""
        return {}

    def edge_leeway(self, series: TimeSeries, before: States, planned: States) -> Iterator[Leeway]:
        """Where SP need not end on the guide, because a surprise has put that beyond any plan's reach.

        `series` runs through the edge. `planned` has the guide's states just ahead of the edge, and `before` the real
        ones ahead of the day.
        """
        yield from ()

    def unpriced_violations(
        self, series: TimeSeries, legs_mw: Floats, before: States, after: States
    ) -> Iterator[Violation]:
        """Those that no column of the LP measures. `legs_mw` has this kind's energy legs, in the order declared."""
        yield from ()

    def is_held_online(self, series: TimeSeries) -> Mask:
        """Which may be made whole."""
        return np.zeros(len(self.elements), dtype=bool)

    def chart_labels(self) -> list[str]:
        """What each is stacked as in the report."""
        return [self.table] * len(self.elements)


def time_inputs(series: TimeSeries) -> dict[str, Floats]:
    """The inputs that any rule may use. An `unless_` is 0 where that holds, and elsewhere takes a bound away."""
    return {
        "hours": np.full((len(series), 1), series.hours),
        "is_priced": series.is_priced,
        "if_day_opens": np.where(series.opens_day > 0, np.inf, 0),
        "unless_day_opens": np.where(series.opens_day > 0, 0, np.inf),
        "unless_closing": np.where(series.closes > 0, 0, np.inf),
        "before_last": (np.arange(len(series)) < len(series) - 1)[:, None].astype(float),
    }


def never_negative(of: FieldValues, *fields: str) -> Iterator[ValueFault]:
    return ((name, of(name) < 0, "must not be negative") for name in fields)


def zero_or_one(of: FieldValues, field: str) -> ValueFault:
    return field, (of(field) != 0) & (of(field) != 1), "must be 0 or 1"


def extremes(*prices: Floats) -> Floats:
    stacked = np.vstack(prices)
    return np.array([stacked.min(axis=0), stacked.max(axis=0)])
