"""What the fields of a case must say of each other."""

import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from clearing.case.budgets import budget_limits
from clearing.case.constraints import endless_variables
from clearing.case.records import Table
from clearing.case.schema import VARYING, CaseFields, column_name, kinds_of
from clearing.case.series_names import SeriesNames
from clearing.case.timeline import Timeline
from clearing.errors import MOST_PROBLEMS, first_problems, quoted, suggestion
from clearing.files.columns import VALUES_AT_ONCE
from clearing.resources.fields import SINGLE_BUS
from clearing.resources.kind import Columns, Kind
from clearing.resources.kinds import KINDS
from clearing.resources.line import Lines
from clearing.words import counted

log = logging.getLogger(__name__)

SHOWN_UNUSED = 10
SILENCE = "files.skip_columns silences this"


def element_problems(tables: dict[str, Table], forecast: Columns, actual: Columns) -> Iterator[str]:
    first: dict[tuple[str, str], str] = {}
    for kind in KINDS:
        for element, place in zip(tables[kind.table].elements, tables[kind.table].places, strict=True):
            if first.setdefault((kind.namespace, element.name), place) != place:
                yield f"{place}: name: duplicate of {first[kind.namespace, element.name]}"
            faults = list(_unknown_references(kind, element, tables))
            if forecast.readable:
                faults += _without_values(kind, element, forecast)
            faults += kind.faults(element, forecast, actual)
            yield from (f"{place}: {fault}" for fault in faults)


def column_problems(case: CaseFields, columns: Columns, known: SeriesNames) -> Iterator[str]:
    unused, absent = list[str](), sorted(known.keys() - columns.names)
    for name in sorted(columns.names - known.keys()):
        if known.is_like_a_field(name) or (len(unused) < MOST_PROBLEMS and suggestion(name, absent)):
            yield f"{columns.source}: {name}: {known.why_unknown(name, columns.names)}"
        else:
            unused.append(name)
    for name in unused[:SHOWN_UNUSED]:
        log.warning("%s: %s: no element names this profile, so it has no effect; %s", columns.source, name, SILENCE)
    if len(unused) > SHOWN_UNUSED:
        log.warning("%s: the same goes for %s", columns.source, counted(len(unused) - SHOWN_UNUSED, "more column"))
    seen, generators = set[str](), {unit.name for unit in case.generators}
    for table, keys in VARYING.items():
        own = {column_name(table, each.name, key, generators) for each in case.elements(table) for key in keys}
        own &= columns.names
        yield from (f"{columns.source}: {name}: fits two elements; rename one" for name in sorted(own & seen))
        seen |= own


def value_problems(
    timeline: Timeline, source: str, places: dict[str, list[str]] | None = None, first: int = 0
) -> Iterator[str]:
    """Faults in the values over time, whose intervals follow the `first` ones.

    `places`, by table, is where to blame a fault that no series causes.
    """
    # Values by period are held, since two series that fit may cross once they follow curves.
    held = replace(timeline, holds_all=True, outages={})
    for earlier, kind in _in_batches(timeline.case):
        for field, wrong, message in kind.value_faults(partial(held.values, kind), is_forecast=bool(places)):
            for index in np.flatnonzero(wrong.any(axis=0)):
                element = kind.elements[index]
                columns = {key: timeline.column_of(kind.table, element.name, key) for key in VARYING[kind.table]}
                when = f"interval {first + wrong[:, index].argmax() + 1}: "
                if field in columns and any(map(timeline.has, [vars(element).get("profile"), *columns.values()])):
                    yield f"{source}: {columns[field]}: {when}{message}"
                elif places:
                    place = places[kind.table][earlier + index]
                    is_always = wrong[:, index].all()
                    yield f"{place}: {field}: {message}" if is_always else f"{place}: {field}: {when}{message}"


def endless_problems(timeline: Timeline, source: str, places: Sequence[str] = (), first: int = 0) -> Iterator[str]:
    """Once the constraints' terms are known to be sound. `places` are the variables'."""
    message = "is below 0, so with no max the variable can lower the cost without end; give it a max"
    for t, index in endless_variables(timeline):
        column = f"{timeline.case.variables[index].name}.price"
        is_series = timeline.has(column) or not places
        yield (
            f"{source}: {column}: interval {first + t + 1}: {message}"
            if is_series
            else f"{places[index]}: price: {message}"
        )


def _in_batches(case: CaseFields) -> Iterator[tuple[int, Kind[Any]]]:
    """Each kind or, in a long case, a few of its elements at a time, after the number of those before."""
    for kind in kinds_of(case):
        if not case.is_chained or kind.table == "reserves":  # those name each other
            yield 0, kind
            continue
        size = max(VALUES_AT_ONCE // case.intervals, 1)
        for earlier in range(0, len(kind.elements), size):
            yield earlier, type(kind)(case.model_copy(update={kind.table: kind.elements[earlier : earlier + size]}))


def network_problems(timelines: Sequence[Timeline], source: str) -> Iterator[str]:
    """Negative reactances can leave flows undefined, with every line in service or with some out."""
    case = timelines[0].case
    reactance = np.array([line.reactance for line in case.lines])
    if (reactance >= 0).all():
        return
    from clearing.grid.topology import has_unique_flows, topology  # noqa: PLC0415 (SciPy)

    online = np.vstack([np.ones(len(case.lines)), *(each.values(Lines(case), "online") for each in timelines)])
    for out in dict.fromkeys(tuple(np.flatnonzero(row == 0).tolist()) for row in online):
        if not has_unique_flows(topology(case.bus_names, case.lines, out), reactance):
            names = ", ".join(repr(line.name) for line in case.lines if line.reactance < 0)
            when = f" while {', '.join(repr(case.lines[k].name) for k in out)[:200]} is out" if out else ""
            yield (
                f"{source}: lines: reactance: negative values ({names[:200]}) cancel others exactly{when}, so flows "
                "are undefined"
            )
            return


def changed_column_problems(
    case: CaseFields, columns: Columns, known: SeriesNames, allowed: Collection[str] = ()
) -> list[str]:
    """Faults in columns that arrive after the case was checked. They may change values, but not what is modelled."""
    constants = (name for name in budget_limits(case) if name not in allowed)
    barred = dict.fromkeys(constants, "is the limit of a budget, which only an update's forecast can change")
    barred |= {name: reason for kind in kinds_of(case) for name, reason in kind.barred_columns().items()}
    return first_problems(
        f"{columns.source}: {name}: {barred[name] if name in known else known.why_unknown(name)}"
        for name in sorted(columns.names)
        if name in barred or (name not in known and name not in case.forecast)
    )


def _unknown_references(kind: type[Kind[Any]], element: Any, tables: dict[str, Table]) -> Iterator[str]:
    def missing(field: str, name: str, what: str, *among: str) -> Iterator[str]:
        if all(tables[table].readable and name not in tables[table].names for table in among):
            names = [known for table in among for known in tables[table].names]
            yield f"{field}: unknown {what} {quoted(name)}{suggestion(name, names)}"

    fields = vars(element)
    for field in ("bus", "from_bus", "to_bus"):
        bus = fields.get(field)
        if bus is None or (bus == SINGLE_BUS and not tables["buses"].names):
            continue
        if field in element.model_fields_set:
            yield from missing(field, bus, "bus", "buses")
        elif SINGLE_BUS not in tables["buses"].names:
            yield "bus: is required when the case has buses"
    if "from_bus" in fields and element.from_bus == element.to_bus:
        yield "to_bus: is the same as from_bus"
    for field, name, what, among in kind.references(element):
        yield from missing(field, name, what, *among)


def _without_values(kind: type[Kind[Any]], element: Any, forecast: Columns) -> Iterator[str]:
    for field in kind.required_of(element):
        if getattr(element, field) is None and f"{element.name}.{field}" not in forecast.names:
            yield f"{field}: is required, here or as the forecast column {quoted(f'{element.name}.{field}')}"
    profile = vars(element).get("profile")
    if profile is not None and profile not in forecast.names:
        yield f"profile: the forecast has no column {quoted(profile)}{suggestion(profile, forecast.names)}"
