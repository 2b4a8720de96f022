"""Users' own constraints. One by interval is a system row, and one over time is a budget."""

from collections.abc import Iterator
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from clearing.arrays import Floats, Mask
from clearing.files.units import UNSCALED
from clearing.resources.fields import Element, Name, Number, Positive, about, as_name
from clearing.resources.kind import Columns, FieldValues, Kind, States, ValueFault
from clearing.resources.terms import AWARD, Term, Terms
from clearing.resources.time_series import TimeSeries
from clearing.resources.variable import VARIABLE

if TYPE_CHECKING:
    from clearing.resources.declared import Expression
    from clearing.resources.interval import Interval

CONSTRAINT = "constraint"  # the family, and the kind of violation
LIMITS = ("min", "max")
UNITS = {"stored_mwh": ("MWh", "MWh"), "fuel": ("MMBtu/h", "MMBtu"), "co2": ("t/h", "t"), "value": ("units", "units")}

TermText = Annotated[str, Field(min_length=1, max_length=420), BeforeValidator(as_name)]


class Constraint(Element):
    """Limits on a weighted sum of the market's quantities."""

    terms: dict[TermText, Number] = about("`NAME.QUANTITY` → weight. Required, here or in `constraint_terms`", {})
    min: Number | None = about("Unset: no limit", None, UNSCALED, True)
    max: Number | None = about("Unset: no limit", None, UNSCALED, True)
    over: Literal["interval", "day", "case"] = about(
        "With `day` or `case`, the limits are constants, and apply to the sum of the terms times the hours", "interval"
    )
    penalty: Positive | None = about(
        "$ for each unit past a limit, and each hour if it is by `interval`. Unset: `overload_penalty`", None, UNSCALED
    )
    owner: Name | None = about("Who gets its rent: a resource, a variable or any other name. Unset: the operator", None)

    @property
    def is_budget(self) -> bool:
        return self.over != "interval"

    @property
    def unit(self) -> str:
        """Of its value and its limits, if all of its terms have the same."""
        units = {UNITS.get(text.rpartition(".")[2], ("MW", "MWh"))[self.is_budget] for text in self.terms}
        return units.pop() if len(units) == 1 else "units"


class ConstraintTerm(BaseModel):
    """One term of a constraint, as a row of a long table."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    constraint: Name = about("The constraint")
    term: TermText = about("`NAME.QUANTITY`")
    weight: Number = about("What multiplies it")


class Constraints(Kind[Constraint]):
    table, model, namespace = "constraints", Constraint, "products"

    @classmethod
    def faults(cls, element: Constraint, forecast: Columns, actual: Columns) -> Iterator[str]:
        if element.name == "energy":
            yield "name: 'energy' is the ledger's word for energy itself"
        varying = [key for key in LIMITS if f"{element.name}.{key}" in forecast.names | actual.names]
        if element.is_budget:
            yield from (f"{key}: cannot be a series, since it is over the {element.over}" for key in varying)
        unset = [
            key for key in LIMITS if getattr(element, key) is None and f"{element.name}.{key}" not in forecast.names
        ]
        if len(unset) == len(LIMITS) and forecast.readable:
            yield "max: or min is required, here or in the forecast"

    def value_faults(self, of: FieldValues, is_forecast: bool) -> Iterator[ValueFault]:
        yield "min", of("min") > of("max"), "is above max"

    def barred_columns(self) -> dict[str, str]:
        """The checks that a case is convex and has an optimum rest on which limits there are."""
        return {
            column: f"the case gives this constraint no {key}; give it one there, however wide"
            for constraint in self.elements
            for key in LIMITS
            if getattr(constraint, key) is None and (column := f"{constraint.name}.{key}") not in self.case.forecast
        }

    def series(self, of: FieldValues, forecast: TimeSeries | None) -> dict[str, Floats]:
        if not self.elements:
            return {}
        return {"constraint_min": of("min", -np.inf), "constraint_max": of("max", np.inf)}

    @cached_property
    def is_budget(self) -> Mask:
        return np.array([constraint.is_budget for constraint in self.elements], dtype=bool)

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        """The arrays of budgets come from `clearing.case.budgets`."""
        if not self.elements:
            return {}
        least, most = series.constraint_min, series.constraint_max
        if not self.is_budget.any():
            return {"min": least, "max": most}
        least, most = least.copy(), most.copy()
        least[:, self.is_budget] -= series.later_most
        most[:, self.is_budget] -= series.later_least
        least = np.minimum(least, most)
        # A total may be anywhere from where it was to its limits, and its bounds must never set a price.
        sizes = np.nan_to_num(abs(np.array([least, most])[:, :, self.is_budget]), posinf=0).max(axis=(0, 1))
        so_far = abs(before[f"{CONSTRAINT}_total"][0, : len(sizes)]) if before else 0
        return {"min": least, "max": most, "rate": series.rate_room, "total": series.total_room + sizes + so_far}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        terms, budget = Terms(self.case), np.cumsum(self.is_budget) - 1
        reserves = [reserve.name for reserve in self.case.elements("reserves")]
        for c, constraint in enumerate(self.elements):
            weights = terms.weights(constraint.terms)
            flows = {term.name: weight for term, weight in weights.items() if term.table == "lines"} or None
            others = (term for term in weights if term.table != "lines")
            body = sum(weights[term] * _quantity(interval, term, reserves) for term in others)
            owner = None if constraint.owner is None else self.case.accounts.index(constraint.owner)
            penalty = constraint.penalty or self.case.overload_penalty
            row = CONSTRAINT, constraint.name, given.min[c], body, given.max[c]
            if constraint.is_budget:
                room = given.rate[budget[c]], given.total[budget[c]]
                interval.system_budget(
                    *row, penalty, is_daily=constraint.over == "day", room=room, flows=flows, owner=owner
                )
            else:
                interval.system_row(*row, under_price=penalty, over_price=penalty, flows=flows, owner=owner)


def _quantity(interval: "Interval", term: Term, reserves: list[str]) -> "Expression":
    if term.table == "variables":
        return interval.column(VARIABLE, term.name)
    if term.table == "links":
        return interval.column("flow_out", term.name) - interval.column("flow_back", term.name)
    own = interval.participants[term.name]
    if term.quantity == AWARD:
        return own.awarded([reserves.index(term.reserve)])
    if term.quantity == "stored_mwh":
        return interval.column("stored_mwh", term.name)
    return interval.burnt[term.name] if term.quantity == "fuel" else own.mw
