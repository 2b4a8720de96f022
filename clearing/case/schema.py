"""The case format. Its models, with those of each kind, also make the JSON Schema and the tables of docs/cases.md."""

from collections.abc import Collection
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr, StrictBool, field_serializer

from clearing import limits
from clearing.case.marks import Place
from clearing.files.settings import FileSettings
from clearing.files.units import FLAG
from clearing.resources.blocks import OfferBlock
from clearing.resources.bus import Bus
from clearing.resources.constraint import Constraint
from clearing.resources.contingency import EVERY_LINE, Contingency
from clearing.resources.fields import (
    SINGLE_BUS,
    Amount,
    Branch,
    Element,
    Minutes,
    Name,
    Positive,
    Resource,
    Series,
    about,
    not_a_flag,
)
from clearing.resources.fuel import Fuel
from clearing.resources.generator_fields import Generator
from clearing.resources.kind import Kind, ResourceKind
from clearing.resources.kinds import KINDS, RESOURCE_KINDS
from clearing.resources.line import Interface, Line
from clearing.resources.link import Link
from clearing.resources.load import Load, bids
from clearing.resources.reserve import Reserve, sustain_hours
from clearing.resources.storage import Storage
from clearing.resources.variable import Variable

CASE_FORMAT = 1
OFFER_TABLES = ("offers", "actual_offers")
TERMS_TABLE = "constraint_terms"  # a case keeps its rows among its constraints' terms
FLAG_FIELDS = {"online", "must_run", "committable", "offline", "shares_ramp", "one_way"}

Hours = Annotated[float, Field(ge=0, le=1e6, allow_inf_nan=False), BeforeValidator(not_a_flag)]


class Settings(BaseModel):
    """The top level of a case."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format: Literal[1] = about("Version of this format", CASE_FORMAT)
    name: Name = about("Unset: the name of the file", "case")
    interval_minutes: Minutes = about("Length of a real-time interval", unit="minutes")
    intervals: Annotated[int, Field(ge=1, le=limits.CHAINED_INTERVALS), BeforeValidator(not_a_flag)] = about(
        "With a `start` it may be left out, for one calendar day"
    )
    forward_minutes: Minutes | None = about("Length of a forward period. Unset: one interval", None, "minutes")
    start: str | None = about("When the first interval begins, such as `2024-07-15T00:00`", None)
    timezone: str | None = about("IANA name, such as `America/New_York`", None)
    value_of_lost_load: Positive = about("Cost of unserved load", 10_000, "$/MWh")
    overload_penalty: Positive = about("Cost of flow past a limit", 5_000, "$/MWh")
    surplus_penalty: Positive = about("Cost of output that nothing can absorb", 1_000, "$/MWh")
    target_penalty: Positive = about("Cost of missing `final_mwh`", 1_000, "$/MWh")
    losses: StrictBool = about("Whether the `resistance` or the `loss_curve` of lines and links causes losses", False)
    files: FileSettings = about("How to read ambiguous files", FileSettings())
    forward_hours: Annotated[Hours, Field(gt=0)] | None = about(
        "Length of each [market day](days.md). With a `timezone`, 24 is a calendar day. Unset: the whole case",
        None,
        "hours",
    )
    look_ahead_hours: Hours = about(
        "How far each forward market sees past its day. That part is not settled", 0, "hours"
    )
    carbon_price: Amount = about("Adds to the cost of each fuel, by its `co2`", 0, "$/t")
    losses_at: Literal["both", "receiving"] = about(
        "Where a loss is drawn: half at each end (`both`), or all where the flow arrives (`receiving`)", "both"
    )
    draw_order: list[Name] | None = about(
        "A `base` fills this in with its own varying generators, so that [their draws](market.md#scenarios) stay", None
    )

    @property
    def is_chained(self) -> bool:
        """Whether it is cleared day by day."""
        return self.forward_hours is not None

    @property
    def intervals_per_period(self) -> int:
        return max(1, round((self.forward_minutes or self.interval_minutes) / self.interval_minutes))


class CaseFields(Settings):
    """A case's fields, each valid alone. A `Case` has also passed the checks of what they say of each other."""

    has_earlier_rules: ClassVar[bool] = False  # see earlier.py
    _place: Place | None = PrivateAttr(None)  # of an excerpt

    buses: list[Bus] = []
    lines: list[Line] = []
    links: list[Link] = []
    interfaces: list[Interface] = []
    contingencies: Literal["lines"] | list[Contingency] = []
    generators: list[Generator] = []
    storage: list[Storage] = []
    loads: list[Load] = []
    reserves: list[Reserve] = []
    fuels: list[Fuel] = []
    variables: list[Variable] = []
    constraints: list[Constraint] = []
    offers: list[OfferBlock] = []
    actual_offers: list[OfferBlock] = []
    forecast: Series = {}
    actual: Series = {}

    @field_serializer("forecast", "actual")
    def _as_lists(self, series: Series) -> dict[str, list[float]]:
        """A long case keeps its columns on disk."""
        return {name: list(values) for name, values in series.items()}

    @property
    def bus_names(self) -> list[str]:
        return [bus.name for bus in self.buses] or [SINGLE_BUS]

    @property
    def resources(self) -> list[Resource]:
        """Every participant, in the order of the result tables."""
        return [resource for kind in RESOURCE_KINDS for resource in self.elements(kind.table)]

    @property
    def accounts(self) -> list[str]:
        """Whoever is settled: the resources, the variables, and any other owners of constraints."""
        names = [each.name for each in (*self.resources, *self.variables)]
        return list(dict.fromkeys([*names, *(each.owner for each in self.constraints if each.owner)]))

    @property
    def constraint_names(self) -> list[str]:
        """As in the results. What a reserve covers makes constraints too."""
        risks = (name for reserve in self.reserves for name in reserve.risks.values())
        return [*(constraint.name for constraint in self.constraints), *risks]

    @property
    def zones(self) -> list[str]:
        return list(dict.fromkeys(bus.zone for bus in self.buses if bus.zone))

    @property
    def place(self) -> Place | None:
        return self._place

    def placed(self, place: Place) -> Self:
        other = self.model_copy()
        other._place = place
        return other

    @property
    def committable(self) -> list[Generator]:
        return [unit for unit in self.generators if unit.committable]

    @property
    def has_flow_losses(self) -> bool:
        return self.losses and any(branch.resistance or branch.loss_curve for branch in (*self.lines, *self.links))

    @property
    def curved(self) -> list[Branch]:
        """The lines and links that lose by a curve."""
        return [branch for branch in (*self.lines, *self.links) if branch.loss_curve and self.losses]

    @property
    def has_losses(self) -> bool:
        """Whether its prices have a loss part."""
        return self.losses or any(link.loss_share for link in self.links)

    @property
    def contingency_lines(self) -> dict[str, list[int]]:
        """By contingency: where its lines stand in `lines`."""
        index = {line.name: position for position, line in enumerate(self.lines)}
        if self.contingencies == EVERY_LINE:
            return {name: [position] for name, position in index.items()}
        return {each.name: [index[name] for name in each.lines] for each in self.elements("contingencies")}

    def elements(self, table: str) -> list[Any]:
        """Those that the table lists."""
        elements = getattr(self, table)
        return elements if isinstance(elements, list) else []

    def among_resources(self, table: str) -> slice:
        """Where a table's elements stand in `resources`."""
        tables = [kind.table for kind in RESOURCE_KINDS]
        first = sum(len(self.elements(earlier)) for earlier in tables[: tables.index(table)])
        return slice(first, first + len(self.elements(table)))

    def bids(self, load: Load) -> bool:
        return bids(self, load)

    def sustain_hours(self, reserve: Reserve) -> float:
        return sustain_hours(self, reserve)

    def to_json(self, with_series: bool = True) -> str:
        left_out = {label for label in ("forecast", "actual") if not (with_series and getattr(self, label))}
        fields = self.model_dump_json(exclude_defaults=True, exclude={"format", *left_out})
        return f'{{"format":{CASE_FORMAT},{fields[1:]}'


def column_name(table: str, element: str, field: str, generators: Collection[str]) -> str:
    """The series of an element's field. Where a generator has that name and that field too, it keeps the short form."""
    is_taken = table in ("lines", "links", "fuels") and field in ("online", "price") and element in generators
    return f"{table}.{element}.{field}" if is_taken else f"{element}.{field}"


def unit_of_field(model: type[BaseModel], key: str) -> str:
    extra = model.model_fields[key].json_schema_extra
    if key in FLAG_FIELDS:
        return FLAG
    return str(extra["unit"]) if isinstance(extra, dict) else ""


def kinds_of(case: CaseFields) -> list[Kind[Any]]:
    return [kind(case) for kind in KINDS]


def resource_kinds_of(case: CaseFields) -> list[ResourceKind[Any]]:
    return [kind(case) for kind in RESOURCE_KINDS]


TABLES: dict[str, type[Element]] = {kind.table: kind.model for kind in KINDS}

VARYING: dict[str, list[str]] = {
    table: [
        name
        for name, field in model.model_fields.items()
        if isinstance(field.json_schema_extra, dict) and field.json_schema_extra["varies"]
    ]
    for table, model in TABLES.items()
}
