"""What the fields of every kind of element are made from."""

import unicodedata
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from clearing import limits

SINGLE_BUS = "system"


def _as_name(value: object) -> object:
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


Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_as_name)]
Number = Annotated[float, bounded(ge=-limits.MAGNITUDE), BeforeValidator(not_a_flag)]
Amount = Annotated[float, bounded(ge=0), BeforeValidator(not_a_flag)]
Positive = Annotated[float, bounded(gt=0), BeforeValidator(not_a_flag)]
Share = Annotated[float, bounded(ge=0.001, le=1), BeforeValidator(not_a_flag)]
Flag = Annotated[float, bounded(ge=0, le=1)]
Switch = Annotated[bool, BeforeValidator(_as_switch)]
Minutes = Annotated[float, bounded(ge=1 / 60, le=10_080), BeforeValidator(not_a_flag)]
Series = dict[str, list[Number]]


def about(text: str, default: Any = ..., unit: str = "", varies: bool = False) -> Any:
    return Field(default, description=text, json_schema_extra={"unit": unit, "varies": varies})


class Element(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    name: Name = about("Unique name")


class Branch(Element):
    from_bus: Name = about("Where positive flow leaves")
    to_bus: Name = about("Where positive flow arrives")
    resistance: Amount = about("On 100 MVA. It counts only in a case with `losses`", 0, "per unit")


class Resource(Element):
    bus: Name = about("May be left out when the case has no buses", SINGLE_BUS)
