"""Outages on a live day: as an operator types them, and as the run records them."""

import math
from collections.abc import Iterable
from datetime import date, time
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from clearing.arrays import Mask
from clearing.case.case import Case
from clearing.case.clock import intervals_until
from clearing.errors import quoted, suggestion
from clearing.resources.fields import Name
from clearing.resources.kinds import KINDS


def _as_moment(value: object) -> object:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, str):
        return int(value) if value.strip().isdecimal() and len(value) < 8 else value.strip()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if type(value) is not int:
        raise ValueError("must be an interval's number or a clock time")
    return value


Moment = Annotated[int | str, BeforeValidator(_as_moment)]  # once accepted, always an interval's number
Outages = dict[tuple[str, str], Mask]  # by table and name: the intervals in which it is out


class Switch(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, serialize_by_alias=True)

    name: Name
    table: Literal["generators", "storage", "links", "lines"] | None = None  # needed only if a name is in two
    first: Moment | None = Field(None, alias="from")  # unset: the next interval to be published


class Outage(Switch):
    """A generator, a storage unit, a link or a line is out of service."""

    until: Moment | None = None  # the first interval back in service; unset: until further notice


class Return(Switch):
    """An outage ends, sooner than was said or after further notice."""


def resolved_outage(outage: Outage, case: Case, released: int) -> Outage:
    """With its table and its intervals' numbers. Raises ValueError, with the field's name leading the message.

    An interval that is out for a part of its length is out.
    """
    first = _first(outage, case, released, round_up=False)
    until = None if outage.until is None else _interval(case, "until", outage.until, round_up=True)
    if until is not None and until <= first:
        raise ValueError(f"until: {outage.until} is not after the outage's first interval, {first}")
    if until is not None and until > case.intervals and not case.is_chained:  # which may yet be given more days
        until = None
    return outage.model_copy(update={"table": _table(outage, case), "first": first, "until": until})


def resolved_return(back: Return, case: Case, released: int, outages: Outages) -> Return:
    """Likewise. `outages` are those in force."""
    table, first = _table(back, case), _first(back, case, released, round_up=True)
    is_out = outages.get((table, back.name))
    if is_out is None or not is_out[first - 1]:
        raise ValueError(f"from: no update has {quoted(back.name)} out in interval {first}")
    return back.model_copy(update={"table": table, "first": first})


def switched(outages: Outages, switches: Iterable[Switch], intervals: int) -> Outages:
    """The outages after these resolved switches. A return ends only the outage that it falls in."""
    outages = dict(outages)
    for switch in switches:
        assert switch.table is not None and isinstance(switch.first, int)
        is_out = outages.get((switch.table, switch.name), np.zeros(intervals, dtype=bool)).copy()
        later = is_out[switch.first - 1 :]
        if isinstance(switch, Outage):
            later[: int(switch.until or intervals + 1) - switch.first] = True
        else:
            later[np.logical_and.accumulate(later)] = False
        outages[switch.table, switch.name] = is_out
    return outages


def _table(switch: Switch, case: Case) -> str:
    tables = [switch.table] if switch.table else [kind.table for kind in KINDS if kind.zero_when_out]
    names = {table: [element.name for element in getattr(case, table)] for table in tables}
    found = [table for table in tables if switch.name in names[table]]
    if not found:
        near = suggestion(switch.name, (name for known in names.values() for name in known))
        what = f"not in {switch.table}" if switch.table else "no generator, storage unit, link or line"
        raise ValueError(f"name: {quoted(switch.name)} is {what}{near}")
    # A line and a unit may share a name, which has always meant the unit.
    if len(found) > 1 and "lines" not in found:
        raise ValueError(f'table: {quoted(switch.name)} is in two tables; add table = "{found[0]}" or "{found[1]}"')
    return found[-1]


def _first(switch: Switch, case: Case, released: int, round_up: bool) -> int:
    if switch.first is None:
        return released + 1
    first = _interval(case, "from", switch.first, round_up)
    if not 1 <= first <= case.intervals:
        raise ValueError(f"from: {switch.first} is outside the case, whose intervals run from 1 to {case.intervals}")
    if first <= released:
        raise ValueError(f"from: interval {first} is already published; leave it out to begin with {released + 1}")
    return first


def _interval(case: Case, field: str, moment: int | str, round_up: bool) -> int:
    if isinstance(moment, int):
        return moment
    try:
        elapsed = intervals_until(case, moment)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{field}: {error}") from None
    return 1 + (math.ceil(elapsed) if round_up else math.floor(elapsed))
