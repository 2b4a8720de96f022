"""What the fields of every kind of element are made from."""

import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from clearing import limits

SINGLE_BUS = "system"


def as_name(value: object) -> object:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    return str(value) if type(value) is int else value


def not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _as_switch(value: object) -> object:
    if isinstance(value, str) or value not in (0, 1):
        raise ValueError("must be true or false")
    return bool(value)


def bounded(**bounds: Any) -> Any:
    return Field(allow_inf_nan=False, **{"le": limits.MAGNITUDE, **bounds})


Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(as_name)]
Number = Annotated[float, bounded(ge=-limits.MAGNITUDE), BeforeValidator(not_a_flag)]
Amount = Annotated[float, bounded(ge=0), BeforeValidator(not_a_flag)]
Positive = Annotated[float, bounded(gt=0), BeforeValidator(not_a_flag)]
Share = Annotated[float, bounded(ge=0.001, le=1), BeforeValidator(not_a_flag)]
Flag = Annotated[float, bounded(ge=0, le=1)]
Switch = Annotated[bool, BeforeValidator(_as_switch)]
Minutes = Annotated[float, bounded(ge=1 / 60, le=10_080), BeforeValidator(not_a_flag)]
Series = dict[str, list[Number]]
Steps = Annotated[list[tuple[Amount, Amount]], Field(min_length=1)]
# The tags stand in error messages.
AmountOrSteps = Annotated[
    Annotated[Amount, Tag("as one number")] | Annotated[Steps, Tag("steps")],
    Discriminator(lambda value: "steps" if isinstance(value, list | tuple) else "as one number"),
]


def about(text: str, default: Any = ..., unit: str = "", varies: bool = False) -> Any:
    return Field(default, description=text, json_schema_extra={"unit": unit, "varies": varies})


def step_faults(field: str, steps: float | list[tuple[float, float]] | None, ends: str, values: str) -> Iterator[str]:
    """Of `[up to, value]` steps. `ends` and `values` are what a message calls the two."""
    if not isinstance(steps, list):
        return
    if any(later[0] <= earlier[0] for earlier, later in pairwise([(0.0, 0.0), *steps])):
        yield f"{field}: {ends} must rise from 0 and from one step to the next; it is where a step ends, not its width"
    elif any(later[1] < earlier[1] for earlier, later in pairwise(steps)):
        yield f"{field}: is not convex: its {values} must not fall from one step to the next"


class Element(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    name: Name = about("Unique name")


class Branch(Element):
    from_bus: Name = about("Where positive flow leaves")
    to_bus: Name = about("Where positive flow arrives")
    resistance: Amount = about("On 100 MVA. It counts only in a case with `losses`", 0, "per unit")
    loss_curve: Annotated[list[tuple[Number, Amount]], Field(min_length=2, max_length=200)] | None = about(
        "In place of `resistance`: convex `[flow_mw, loss_mw]` points, from negative flow to positive", None
    )


class Resource(Element):
    bus: Name = about("May be left out when the case has no buses", SINGLE_BUS)
    owner: Name | None = about("A label, by which a comparison adds up profits", None)


class Provider(Resource):
    reserves: list[Name] = about("Products that it provides, as if it were among their `providers`", [])


class MayFail(BaseModel):
    forced_outage_rate: Annotated[float, bounded(ge=0, lt=1), BeforeValidator(not_a_flag)] = about(
        "The share of time that it is out, in a sweep with `--outages`", 0
    )
    repair_hours: Positive | None = about("The mean length of such an outage", None, "hours")

    def outage_faults(self) -> Iterator[str]:
        if self.forced_outage_rate and self.repair_hours is None:
            yield "repair_hours: is required with a forced_outage_rate"
