"""Find a case, read it, and report all of its faults at once."""

import os
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

from clearing import limits
from clearing.case.base import Inherited
from clearing.case.calendar import Calendar
from clearing.case.checks import (
    changed_column_problems,
    column_problems,
    element_problems,
    endless_problems,
    network_problems,
    value_problems,
)
from clearing.case.clock import Clock
from clearing.case.committable import must_run_problems
from clearing.case.constraints import add_long_terms, constraint_problems
from clearing.case.doubts import warn_of_doubts
from clearing.case.excerpt import Excerpt
from clearing.case.offers import read_offers
from clearing.case.providing import move_to_providers
from clearing.case.records import read_table, validated
from clearing.case.schema import CASE_FORMAT, OFFER_TABLES, TABLES, TERMS_TABLE, CaseFields, Settings
from clearing.case.series import of_right_length, read_series
from clearing.case.series_names import SeriesNames
from clearing.case.timeline import Timeline
from clearing.errors import InputError, first_problems, quoted, suggestion
from clearing.examples import example_folders
from clearing.files.settings import DETECT
from clearing.resources.contingency import EVERY_LINE
from clearing.resources.fields import Series
from clearing.resources.generator import Generators
from clearing.resources.kind import Columns

TIMING = ("interval_minutes", "intervals", "forward_minutes", "forward_hours", "start", "timezone", "files")


def find_case(given: Path, within: Path = Path()) -> Path:
    examples, path = example_folders(), within / given
    # A result folder or a copy named after an example is found first; any other folder of that name is not in the way.
    for folder in (path, *([examples[str(given)]] if str(given) in examples else [])):
        if os.path.isfile(folder):  # noqa: PTH113 (unlike Path.is_file, it does not raise on a name that is too long)
            return folder
        found = [folder / name for name in ("case.toml", "case.json") if os.path.isfile(folder / name)]  # noqa: PTH113
        if len(found) > 1:
            raise InputError(f"{folder}: holds both case.toml and case.json; name the one to read")
        if found:
            return found[0]
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: holds no case.toml or case.json")
    raise InputError(f"{path}: no such file, folder or bundled example{suggestion(str(given), examples)}")


def checked_fields(document: dict[str, Any], source: Path, base: CaseFields | None = None) -> CaseFields:
    """Raises InputError, which lists every fault found."""
    problems: list[str] = []
    inherited = Inherited.of(base, document.get("remove"), source)
    document = inherited.settings() | document
    settings = _settings(document, source, problems)
    files = settings.files if settings else DETECT
    given = {table: document.get(table, []) for table in (*TABLES, *OFFER_TABLES)}
    secures_every_line = isinstance(given["contingencies"], str) and given["contingencies"] == EVERY_LINE
    if secures_every_line:
        given["contingencies"] = []
    elif isinstance(word := given["contingencies"], str) and "." not in word:
        problems.append(f"{source}: contingencies: must be {EVERY_LINE!r}, a table or its file (got {quoted(word)})")
        given["contingencies"] = []
    tables = {
        table: read_table(table, given[table], source, files, problems, inherited.rows[table]) for table in TABLES
    }
    problems += move_to_providers(tables)
    term_places = add_long_terms(tables["constraints"], document.get(TERMS_TABLE, []), source, files, problems)
    if settings is None:
        unread = Columns(str(source), readable=False)
        raise InputError(*problems, *first_problems(element_problems(tables, unread, unread)))
    elements: dict[str, Any] = {table: content.elements for table, content in tables.items()}
    if secures_every_line:
        elements["contingencies"] = EVERY_LINE
    generators = tables["generators"].names if tables["generators"].readable else None
    repriced = {name for name, key in tables["generators"].restated if key in ("price", "offer")}
    for table in OFFER_TABLES:
        own = read_offers(table, given[table], source, settings, generators, problems)
        elements[table] = inherited.offers(table, repriced | {block.name for block in own}) + own
    case = CaseFields.model_construct(**dict(settings), **elements)
    _refuse_oversize(case, source)

    profiles = tables["generators"].profiles | tables["loads"].profiles
    known = SeriesNames({table: content.names for table, content in tables.items()}, profiles, case)
    restated = {(table, *each) for table, content in tables.items() for each in content.restated}
    restated |= {("generators", name, "price") for name in repriced}
    forecast, actual = (
        _over(inherited.series(label, case, restated), label, document, source, settings, known, problems)
        for label in ("forecast", "actual")
    )
    case = case.model_copy(update={"forecast": forecast.values, "actual": actual.values})
    problems += first_problems(element_problems(tables, forecast, actual))
    if all(content.readable for content in tables.values()):
        problems += first_problems(chain(column_problems(case, forecast, known), column_problems(case, actual, known)))
    places = {table: content.places for table, content in tables.items()}
    problems += [*value_problems(Timeline.forecast(case), forecast.source, places), *_actual_problems(case, actual)]
    if all(content.readable and len(content.elements) == len(content.names) for content in tables.values()):
        problems += first_problems(constraint_problems(case, places, term_places))
    if not problems and not case.resources:
        problems.append(f"{source}: has no generators, storage or loads")
    if not problems:
        problems += network_problems([Timeline.forecast(case), Timeline.actual(case)], str(source))
        problems += endless_problems(Timeline.forecast(case), forecast.source, places["variables"])
        problems += [] if problems else endless_problems(Timeline.actual(case), actual.source)
        problems += must_run_problems(_first_market(case), places["generators"])
    if problems:
        raise InputError(*problems)
    warn_of_doubts(case, places, from_files=[table for table in TABLES if not isinstance(given[table], list)])
    return case


def _over(
    inherited: Series,
    label: str,
    document: dict[str, Any],
    source: Path,
    settings: Settings,
    known: SeriesNames,
    problems: list[str],
) -> Columns:
    """The document's own columns, and those `inherited` ones that they do not replace."""
    own = read_series(label, document.get(label, {}), source, settings, known, problems)
    if rest := {name: values for name, values in inherited.items() if name not in own.names}:
        kept = of_right_length(Columns(f"{source}: {label} of its base", rest), settings, problems)
        own.values, own.names = kept.values | own.values, own.names | inherited.keys()
    return own


def load_actual(case: CaseFields, given: Any, name: str = "") -> dict[str, list[float]]:
    """One scenario's columns, as in a case's `actual`: from a file's path or, with a `name`, from a dict or a frame."""
    problems: list[str] = []
    known = SeriesNames.of(case)
    actual = read_series(name or "actual", given, Path("actuals"), case, known, problems)
    if not actual.readable:
        raise InputError(*problems)
    problems += changed_column_problems(case, actual, known)
    problems += _actual_problems(case, actual)
    if not actual.names:
        problems.append(f"{actual.source}: has no column of values")
    if len({len(values) for values in actual.values.values()}) > 1:
        problems.append(f"{actual.source}: give all of a scenario's columns by interval, or all by forward period")
    if not problems:
        problems += network_problems([Timeline(case, case.forecast | actual.values)], actual.source)
        problems += endless_problems(Timeline(case, case.forecast | actual.values), actual.source)
    if problems:
        raise InputError(*problems)
    return actual.values


def _first_market(case: CaseFields) -> CaseFields:
    """Only its initial state is known before the run."""
    calendar, end = Calendar(case), case.intervals
    return Excerpt(0, min(calendar.first(2) + calendar.look_ahead, end), end).of(case)


def _actual_problems(case: CaseFields, actual: Columns) -> list[str]:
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
    top = {
        key: value
        for key, value in document.items()
        if key not in (*TABLES, *OFFER_TABLES, TERMS_TABLE, "forecast", "actual", "remove")
    }
    top.setdefault("name", (source.resolve().parent.name if source.stem == "case" else source.stem)[:200] or "case")
    if isinstance(top.get("start"), date):
        top["start"] = top["start"].isoformat()
    one_day = "start" in top and "intervals" not in top
    known = [*CaseFields.model_fields, TERMS_TABLE, "base", "remove"]
    settings = validated(Settings, {**top, "intervals": 1} if one_day else top, str(source), problems, known)
    if settings is None:
        # With a sound clock, the rest of the case can still be checked.
        timing = {key: value for key, value in top.items() if key in TIMING}
        return _settings(timing, source, []) if timing.keys() | {"name"} != top.keys() else None
    try:
        if settings.start is not None:
            clock = Clock.of(settings.start, settings.timezone, settings.files.date_order)
            if one_day:
                intervals = _whole(clock.minutes_in_days(1) / settings.interval_minutes, "interval_minutes", "the day")
                return _settings({**top, "intervals": intervals}, source, problems)
        elif settings.timezone is not None:
            raise ValueError("timezone: needs a start")
        if settings.forward_minutes:
            steps = _whole(settings.forward_minutes / settings.interval_minutes, "interval_minutes", "forward_minutes")
            _whole(settings.intervals / steps, "forward_minutes", "the case's length")
        if fault := next(Calendar(settings).faults(settings.intervals), None):
            raise ValueError(fault)
    except (ValueError, OverflowError) as error:
        problems.append(f"{source}: {error}")
        return None
    return settings


def _whole(ratio: float, field: str, whole: str) -> int:
    if ratio < 0.5 or abs(ratio - round(ratio)) > 1e-6:
        raise ValueError(f"{field}: must divide {whole} evenly")
    return round(ratio)


def _refuse_oversize(case: CaseFields, source: Path) -> None:
    width = sum(len(case.elements(table)) for table in TABLES)
    if case.offers or case.actual_offers:
        width += len(case.generators) * int(Generators(case).block_counts.max(initial=0))
    else:
        width += sum(len(unit.offer or ()) for unit in case.generators)
    width += sum(len(unit.offer or [0]) * (len(unit.heat_blocks) - 1) for unit in case.generators)
    width += sum(len(reserve.providers) + len(reserve.covers) for reserve in case.reserves)
    width += sum(len(constraint.terms) for constraint in case.constraints)
    intervals = Calendar(case).longest_market(case.intervals)
    if width * intervals > limits.LP_SIZE:
        raise InputError(
            f"{source}: intervals: {intervals:,} intervals of {width:,} elements and offer blocks make an LP of "
            f"size {width * intervals:,}, over the limit of {limits.LP_SIZE:,}"
        )
