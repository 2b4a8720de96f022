"""The case format. These models also make the JSON Schema and the tables of docs/cases.md."""

import unicodedata
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from clearing import limits
from clearing.files.settings import FileSettings

CASE_FORMAT = 1
SINGLE_BUS = "system"


def _as_name(value: object) -> object:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    return str(value) if type(value) is int else value


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _bounded(**bounds: Any) -> Any:
    return Field(allow_inf_nan=False, **{"le": limits.MAGNITUDE, **bounds})


Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_as_name)]
Number = Annotated[float, _bounded(ge=-limits.MAGNITUDE), BeforeValidator(_not_a_flag)]
Amount = Annotated[float, _bounded(ge=0), BeforeValidator(_not_a_flag)]
Positive = Annotated[float, _bounded(gt=0), BeforeValidator(_not_a_flag)]
Share = Annotated[float, _bounded(ge=0.001, le=1), BeforeValidator(_not_a_flag)]
Minutes = Annotated[float, _bounded(ge=1 / 60, le=10_080), BeforeValidator(_not_a_flag)]
Series = dict[str, list[Number]]


def about(text: str, default: Any = ..., unit: str = "", varies: bool = False) -> Any:
    return Field(default, description=text, json_schema_extra={"unit": unit, "varies": varies})


class Element(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    name: Name = about("Unique name")


class Bus(Element):
    """A node of the network."""


class Branch(Element):
    from_bus: Name = about("Where positive flow leaves")
    to_bus: Name = about("Where positive flow arrives")


class Line(Branch):
    """An AC line or transformer."""

    reactance: Number = about("On 100 MVA. May be zero or negative", unit="per unit")
    limit_mw: Amount | None = about("In either direction. Unset: no limit", None, "MW", True)
    shift_degrees: Number = about("Phase shift; a positive one lowers the flow", 0, "degrees")


class Link(Branch):
    """A lossless HVDC link, dispatched by the operator."""

    min_mw: Number | None = about("Least flow. Unset: minus `max_mw`", None, "MW", True)
    max_mw: Number | None = about("Most flow. Required, here or as a series", None, "MW", True)


class Interface(Element):
    """A limit on a weighted sum of line flows."""

    lines: Annotated[dict[Name, Number], Field(min_length=1)] = about("Line name → weight")
    min_mw: Number | None = about("Unset: no limit", None, "MW", True)
    max_mw: Number | None = about("Unset: no limit", None, "MW", True)


class Resource(Element):
    bus: Name = about("May be left out when the case has no buses", SINGLE_BUS)


class Generator(Resource):
    """A unit that offers energy."""

    max_mw: Number | None = about("Availability. Required, here or as a series", None, "MW", True)
    min_mw: Number = about("Least output while online", 0, "MW", True)
    price: Number | None = about("One price for all output. Unset: 0", None, "$/MWh", True)
    offer: Annotated[list[tuple[Number, Number]], Field(min_length=1)] | None = about(
        "In place of `price`: `[up_to_mw, price]` blocks, prices not falling. Output stops at the last block", None
    )
    offer_adder: Number = about("Added to every offer price", 0, "$/MWh", True)
    ramp_up: Amount | None = about("Unset: no limit", None, "MW/minute")
    ramp_down: Amount | None = about("Unset: no limit", None, "MW/minute")
    initial_mw: Number | None = about("Output before the day. Unset: no ramp into the first interval", None, "MW")
    energy_limit_mwh: Amount | None = about("For the whole case. Unset: no limit", None, "MWh")
    online: Annotated[float, _bounded(ge=0, le=1)] = about("Commitment: 0 or 1", 1, varies=True)
    no_load_cost: Number = about("Cost of being online", 0, "$/hour")
    profile: Name | None = about("A series that multiplies `max_mw`", None)
    kind: Name | None = about("A label for charts", None)
    between_periods: Literal["hold", "smooth"] | None = about(
        "`hold` or `smooth` limits that are given per forward period. Unset: [by its other fields](#hourly-series)",
        None,
    )


class Storage(Resource):
    """A battery or pumped-storage plant."""

    charge_mw: Amount | None = about("Most charging. Required, here or as a series", None, "MW", True)
    discharge_mw: Amount | None = about("Most discharging. Required, here or as a series", None, "MW", True)
    capacity_mwh: Amount = about("Most stored energy", unit="MWh")
    min_mwh: Amount = about("Least stored energy", 0, "MWh")
    initial_mwh: Amount = about("Stored before the day", unit="MWh")
    final_mwh: Amount | None = about("End-of-day target: at least this much", None, "MWh")
    charge_efficiency: Share = about("Stored per MWh drawn", 1)
    discharge_efficiency: Share = about("Delivered per MWh stored", 1)
    offer_price: Number = about("Asked for discharging", 0, "$/MWh", True)
    bid_price: Number = about("Bid for charging", 0, "$/MWh", True)


class Load(Resource):
    """Demand, fixed or bidding."""

    mw: Number | None = about("Required, here or as a series. A fixed load may be negative", None, "MW", True)
    bid_price: Number | None = about("Unset: must be served", None, "$/MWh", True)
    profile: Name | None = about("A series that multiplies `mw`", None)
    no_load_cost: Number = about("A cost in every hour, whatever is served", 0, "$/hour")


class Reserve(Element):
    """A reserve product, co-optimised with energy."""

    direction: Literal["up", "down"] = about("`up` or `down`")
    requirement_mw: Amount | None = about("Required, here or as a series", None, "MW", True)
    response_minutes: Minutes = about("A provider's ramp over this time limits its award", unit="minutes")
    sustain_minutes: Minutes | None = about(
        "How long stored energy or fuel must last for an award. Unset: the response time, at least one interval",
        None,
        "minutes",
    )
    providers: list[Name] = about("Names of generators and storage")
    shortage_price: Amount = about("Cost of each MW short", unit="$/MWh")


class Settings(BaseModel):
    """The top level of a case."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1] = about("Version of this format", CASE_FORMAT)
    name: Name = about("Unset: the name of the file", "case")
    interval_minutes: Minutes = about("Length of a real-time interval", unit="minutes")
    intervals: Annotated[int, Field(ge=1, le=limits.INTERVALS), BeforeValidator(_not_a_flag)] = about(
        "With a `start` it may be left out, for one calendar day"
    )
    forward_minutes: Minutes | None = about("Length of a forward period. Unset: one interval", None, "minutes")
    start: str | None = about("When the first interval begins, such as `2024-07-15T00:00`", None)
    timezone: str | None = about("IANA name, such as `America/New_York`", None)
    value_of_lost_load: Positive = about("Cost of unserved load", 10_000, "$/MWh")
    overload_penalty: Positive = about("Cost of flow past a limit", 5_000, "$/MWh")
    surplus_penalty: Positive = about("Cost of output that nothing can absorb", 1_000, "$/MWh")
    target_penalty: Positive = about("Cost of missing `final_mwh`", 1_000, "$/MWh")
    files: FileSettings = about("How to read ambiguous files", FileSettings())

    @property
    def intervals_per_period(self) -> int:
        return max(1, round((self.forward_minutes or self.interval_minutes) / self.interval_minutes))


class Case(Settings):
    """One market day. Make one with `load_case`, which also checks what the fields say of each other."""

    buses: list[Bus] = []
    lines: list[Line] = []
    links: list[Link] = []
    interfaces: list[Interface] = []
    generators: list[Generator] = []
    storage: list[Storage] = []
    loads: list[Load] = []
    reserves: list[Reserve] = []
    forecast: Series = {}
    actual: Series = {}

    @property
    def bus_names(self) -> list[str]:
        return [bus.name for bus in self.buses] or [SINGLE_BUS]

    @property
    def resources(self) -> list[Resource]:
        """Every participant, in the order of the result tables."""
        return [*self.generators, *self.storage, *self.loads]

    def bids(self, load: Load) -> bool:
        return load.bid_price is not None or f"{load.name}.bid_price" in self.forecast

    def sustain_hours(self, reserve: Reserve) -> float:
        return (reserve.sustain_minutes or max(reserve.response_minutes, self.interval_minutes)) / 60

    def to_json(self) -> str:
        fields = self.model_dump_json(exclude_defaults=True, exclude={"format"})
        return f'{{"format":{CASE_FORMAT},{fields[1:]}'


TABLES: dict[str, type[Element]] = {
    "buses": Bus,
    "lines": Line,
    "links": Link,
    "interfaces": Interface,
    "generators": Generator,
    "storage": Storage,
    "loads": Load,
    "reserves": Reserve,
}

VARYING: dict[str, list[str]] = {
    table: [
        name
        for name, field in model.model_fields.items()
        if isinstance(field.json_schema_extra, dict) and field.json_schema_extra["varies"]
    ]
    for table, model in TABLES.items()
}
