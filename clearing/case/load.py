"""Find a case, read it, and report all of its faults at once."""

import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from clearing import limits
from clearing.case.checks import column_problems, element_problems, value_problems
from clearing.case.clock import Clock
from clearing.case.records import read_table, validated
from clearing.case.schema import CASE_FORMAT, TABLES, Case, Settings
from clearing.case.series import Columns, column_names, known_columns, read_series, series_file, unknown_column
from clearing.case.timeline import Timeline
from clearing.errors import InputError, suggestion
from clearing.examples import example_folders
from clearing.files.document import read_document
from clearing.files.settings import DETECT

TIMING = ("interval_minutes", "intervals", "forward_minutes", "start", "timezone", "files")


def load_case(path: str | os.PathLike[str] | Mapping[str, Any]) -> Case:
    """Read and check a case: a `.toml` or `.json` file, a folder with one, a bundled example's name, or a dict.

    Raises InputError, which lists every fault found.
    """
    if isinstance(path, Mapping):
        return case_from(dict(path), Path("case"))
    source = find_case(Path(path))
    return case_from(read_document(source), source)


def find_case(path: Path) -> Path:
    examples = example_folders()
    # A result folder or a copy named after an example is found first; any other folder of that name is not in the way.
    for folder in (path, *([examples[str(path)]] if str(path) in examples else [])):
        if os.path.isfile(folder):  # noqa: PTH113 (unlike Path.is_file, it does not raise on a name that is too long)
            return folder
        found = [folder / name for name in ("case.toml", "case.json") if os.path.isfile(folder / name)]  # noqa: PTH113
        if len(found) > 1:
            raise InputError(f"{folder}: holds both case.toml and case.json; name the one to read")
        if found:
            return found[0]
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: holds no case.toml or case.json")
    raise InputError(f"{path}: no such file, folder or bundled example{suggestion(str(path), examples)}")


def case_from(document: dict[str, Any], source: Path) -> Case:
    problems: list[str] = []
    settings = _settings(document, source, problems)
    files = settings.files if settings else DETECT
    tables = {table: read_table(table, document.get(table, []), source, files, problems) for table in TABLES}
    if settings is None:
        unread = Columns(str(source), readable=False)
        raise InputError(*problems, *element_problems(tables, unread, unread))
    elements: dict[str, Any] = {table: content.elements for table, content in tables.items()}
    case = Case.model_construct(**dict(settings), **elements)
    _refuse_oversize(case, source)

    profiles = tables["generators"].profiles | tables["loads"].profiles
    known = column_names({table: content.names for table, content in tables.items()}, profiles)
    forecast, actual = (
        read_series(label, document.get(label, {}), source, settings, known, problems)
        for label in ("forecast", "actual")
    )
    case = case.model_copy(update={"forecast": forecast.values, "actual": actual.values})
    problems += element_problems(tables, forecast, actual)
    if all(content.readable for content in tables.values()):
        problems += [*column_problems(case, forecast, known), *column_problems(case, actual, known)]
    places = {table: content.places for table, content in tables.items()}
    problems += [*value_problems(Timeline.forecast(case), forecast.source, places), *_actual_problems(case, actual)]
    if not problems and not case.resources:
        problems.append(f"{source}: has no generators, storage or loads")
    if not problems and any(line.reactance < 0 for line in case.lines):
        problems += _network_problems(case, source)
    if problems:
        raise InputError(*problems)
    return case


def load_actual(case: Case, path: Path) -> dict[str, list[float]]:
    """One scenario's file: columns as in a case's `actual`."""
    problems: list[str] = []
    known = known_columns(case)
    actual = series_file(path, case, known, problems)
    problems += changed_column_problems(case, actual, known)
    problems += _actual_problems(case, actual)
    if not actual.names:
        problems.append(f"{path}: has no column of values")
    if problems:
        raise InputError(*problems)
    return actual.values


def changed_column_problems(case: Case, columns: Columns, known: set[str]) -> list[str]:
    """Faults in columns that arrive after the case was checked. They may change values, but not what is modelled."""
    barred = {
        f"{load.name}.bid_price": "a fixed load cannot start to bid" for load in case.loads if not case.bids(load)
    }
    barred |= {
        f"{unit.name}.price": "this unit has an offer; use offer_adder" for unit in case.generators if unit.offer
    }
    return [
        f"{columns.source}: {name}: {barred[name] if name in known else unknown_column(name, known)}"
        for name in sorted(columns.names)
        if name in barred or (name not in known and name not in case.forecast)
    ]


def _actual_problems(case: Case, actual: Columns) -> list[str]:
    """Those that the forecast does not have too."""
    if not actual.values:
        return []
    inherited = set(value_problems(Timeline.forecast(case), actual.source))
    faults = value_problems(Timeline(case, case.forecast | actual.values), actual.source)
    return [fault for fault in faults if fault not in inherited]


def _settings(document: dict[str, Any], source: Path, problems: list[str]) -> Settings | None:
    version = document.get("format", CASE_FORMAT)
    if type(version) is int and version > CASE_FORMAT:
        raise InputError(f"{source}: format: {version} is newer than this Clearing reads ({CASE_FORMAT}); upgrade it")
    top = {key: value for key, value in document.items() if key not in (*TABLES, "forecast", "actual")}
    top.setdefault("name", (source.resolve().parent.name if source.stem == "case" else source.stem)[:200] or "case")
    if isinstance(top.get("start"), date):
        top["start"] = top["start"].isoformat()
    one_day = "start" in top and "intervals" not in top
    known = list(Case.model_fields)
    settings = validated(Settings, {**top, "intervals": 1} if one_day else top, str(source), problems, known)
    if settings is None:
        # With a sound clock, the rest of the case can still be checked.
        timing = {key: value for key, value in top.items() if key in TIMING}
        return _settings(timing, source, []) if timing.keys() | {"name"} != top.keys() else None
    try:
        if settings.start is not None:
            clock = Clock.of(settings.start, settings.timezone, settings.files.date_order)
            if one_day:
                intervals = _whole(clock.minutes_in_day() / settings.interval_minutes, "interval_minutes", "the day")
                return _settings({**top, "intervals": intervals}, source, problems)
        elif settings.timezone is not None:
            raise ValueError("timezone: needs a start")
        if settings.forward_minutes:
            steps = _whole(settings.forward_minutes / settings.interval_minutes, "interval_minutes", "forward_minutes")
            _whole(settings.intervals / steps, "forward_minutes", "the case's length")
    except ValueError as error:
        problems.append(f"{source}: {error}")
        return None
    return settings


def _whole(ratio: float, field: str, whole: str) -> int:
    if ratio < 0.5 or abs(ratio - round(ratio)) > 1e-6:
        raise ValueError(f"{field}: must divide {whole} evenly")
    return round(ratio)


def _refuse_oversize(case: Case, source: Path) -> None:
    width = sum(len(getattr(case, table)) for table in TABLES)
    width += sum(len(unit.offer or ()) for unit in case.generators)
    width += sum(len(reserve.providers) for reserve in case.reserves)
    if width * case.intervals > limits.LP_SIZE:
        raise InputError(
            f"{source}: intervals: {case.intervals:,} intervals of {width:,} elements and offer blocks make an LP of "
            f"size {width * case.intervals:,}, over the limit of {limits.LP_SIZE:,}"
        )


def _network_problems(case: Case, source: Path) -> list[str]:
    from clearing.case.topology import has_unique_flows

    if has_unique_flows(case):
        return []
    names = ", ".join(repr(line.name) for line in case.lines if line.reactance < 0)
    return [
        f"{source}: lines: reactance: negative values ({names[:200]}) cancel others exactly, so flows are undefined"
    ]
