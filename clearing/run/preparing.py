"""Check all that a run will need, before any of it is queued."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from clearing import limits
from clearing.case.case import Case, CaseSource, load_case
from clearing.case.reading import load_actual
from clearing.errors import InputError, quoted, some_quoted, suggestion
from clearing.files.frames import plain
from clearing.resources.fields import Series
from clearing.resources.generator import Generators
from clearing.run.options import SET_BY_THE_RUN, Options, Plan
from clearing.run.request import RunRequest
from clearing.run.tracks import DRAWN_SCENARIOS, PERFECT
from clearing.words import counted

SCENARIO_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
DRAWS = ("load_error", "renewable_error", "outages")
SWEEP_OPTIONS = ("scenarios", *DRAWS, "actuals")


def prepare_request(source: CaseSource, given: Mapping[str, Any], is_variant: bool = False) -> RunRequest:
    """`given` has the options by their Python names, with None for those left to their defaults.

    Any option of a sweep makes the run one. A `Case` that `is_variant` was checked just now, and it may have
    `idle_draws`, since another variant can use them.
    """
    actuals = given.get("actuals")
    chosen = {name: plain(value) for name, value in given.items() if value is not None and name != "actuals"}
    _refuse_unknown(chosen)
    if chosen.get("outages") is False:
        del chosen["outages"]
    for name in chosen.keys() & {"method", "window", "renewable_kind"}:
        is_several = isinstance(chosen[name], Iterable) and not isinstance(chosen[name], str)
        chosen[name] = list(chosen[name]) if is_several else [chosen[name]]
    if actuals is not None or chosen.keys() & set(SWEEP_OPTIONS):
        _refuse_unclear_sweep(chosen, actuals)
        chosen.setdefault("scenarios", DRAWN_SCENARIOS)
    if "speed" in chosen and not chosen.get("live"):
        raise InputError("--speed: needs --live")
    options = Options.of(**chosen)
    case = source if is_variant and isinstance(source, Case) else load_case(source)

    scenarios = {} if actuals is None else _named_scenarios(actuals)
    if scenarios:
        options = options.model_copy(update={"scenarios": len(scenarios), "scenario_files": list(scenarios)})
    variants = sum(method != PERFECT for method, _ in Plan(case, options).variants)
    if "yardstick" not in chosen:
        options = options.model_copy(update={"yardstick": bool(options.scenarios) or variants > 1})
    if options.live and (variants > 1 or options.yardstick or options.scenarios):
        raise InputError("--live: a live day has one method and one window, and no yardstick or scenarios")
    if options.live and options.forward_only:
        raise InputError("--live: cannot be combined with --forward-only, which has no real time")
    if options.forward_lead and not (options.live and case.is_chained):
        raise InputError("--forward-lead: needs --live, and a case with forward_hours")
    if options.renewable_kind and not options.renewable_error:
        raise InputError("--renewable-kind: needs --renewable-error")
    if not is_variant and (idle := idle_draws(options, case)):
        raise InputError(*idle.values())
    _refuse_oversize(Plan(case, options), case)
    return RunRequest(case, options, actuals=_loaded(case, scenarios))


def idle_draws(options: Options, case: Case) -> dict[str, str]:
    """For each option that would draw nothing, why."""
    varying = [unit for unit, varies in zip(case.generators, Generators(case).is_renewable, strict=True) if varies]
    kinds, idle = {unit.kind.casefold(): unit.kind for unit in varying if unit.kind}, {}
    known = f"those have the kinds {some_quoted(kinds.values(), 8)}" if kinds else "none of those has a kind"
    if options.renewable_error and not varying:
        idle["error"] = f"--renewable-error: no generator of {case.name!r} has a max_mw that varies"
    for kind in (kind for kind in options.renewable_kind if kind.casefold() not in kinds):
        idle[f"kind {kind}"] = f"--renewable-kind: {quoted(kind)} is no kind of a generator that varies; {known}"
    if options.outages and not any(each.forced_outage_rate for each in (*case.generators, *case.links)):
        idle["outages"] = f"--outages: no generator or link of {case.name!r} has a forced_outage_rate"
    return idle


def _refuse_unknown(chosen: dict[str, Any]) -> None:
    known = [name for name in Options.model_fields if name not in SET_BY_THE_RUN]
    if unknown := [name for name in chosen if name not in known]:
        raise InputError(*(f"{name}: unknown option{suggestion(name, [*known, 'actuals'])}" for name in unknown))


def _refuse_unclear_sweep(chosen: dict[str, Any], actuals: object) -> None:
    if actuals is not None and chosen.keys() & set(SWEEP_OPTIONS):
        raise InputError("--actuals: cannot be combined with --scenarios, --load-error, --renewable-error or --outages")
    if actuals is None and not chosen.keys() & set(DRAWS) and not chosen.get("forward_only"):
        raise InputError(
            "a sweep needs --load-error, --renewable-error, --outages or --actuals; the paper's is --load-error "
            "uniform:0:0.10"
        )


def _named_scenarios(actuals: object) -> dict[str, Any]:
    """From a folder of files, or from dicts or frames that are named or listed."""
    if isinstance(actuals, str | os.PathLike):
        return {file.stem: file for file in _scenario_files(Path(actuals))}
    if isinstance(actuals, Sequence):
        actuals = dict(enumerate(actuals, 1))
    if not isinstance(actuals, Mapping) or not actuals:
        raise InputError("actuals: must be a folder, or a dict or a list with each scenario's columns")
    named = {str(name): columns for name, columns in actuals.items()}
    # Each is written to a file of its name.
    if unfit := [name for name in named if not re.fullmatch(r"[^./\\\0][^/\\\0]{0,59}", name)]:
        raise InputError(*(f"actuals: {quoted(name)}: a scenario's name must suit a file" for name in unfit))
    return named


def _scenario_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: --actuals must be a folder with one file per scenario")
    files = [file for file in folder.iterdir() if file.is_file() and not file.name.startswith((".", "~$"))]
    kinds = ", ".join(SCENARIO_SUFFIXES)
    problems = [
        f"{file}: is not a scenario file ({kinds})" for file in files if file.suffix.lower() not in SCENARIO_SUFFIXES
    ]
    first: dict[str, Path] = {}
    problems += [
        f"{file}: names the same scenario as {first[file.stem]}"
        for file in files
        if first.setdefault(file.stem, file) != file
    ]
    if problems or not files:
        raise InputError(*problems or [f"{folder}: holds no scenario files ({kinds})"])
    return sorted(files, key=lambda file: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.stem), file.stem))


def _loaded(case: Case, given: dict[str, Any]) -> list[Series]:
    scenarios, problems = [], []
    for name, columns in given.items():
        try:
            scenarios.append(load_actual(case, columns, name))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return scenarios


def _refuse_oversize(plan: Plan, case: Case) -> None:
    size = f"{counted(plan.scenarios, 'scenario')} and {plan.windows:,} windows"
    if plan.scenarios > limits.SCENARIOS or plan.windows > limits.SWEEP_WINDOWS:
        raise InputError(
            f"the sweep has {size}; the limits are {limits.SCENARIOS:,} and {limits.SWEEP_WINDOWS:,}. Split it by seed"
        )
    if case.is_chained and plan.tracks > limits.CHAINED_TRACKS:
        raise InputError(
            f"the sweep has {plan.tracks:,} tracks, which are scenarios times methods and windows; with forward_hours "
            f"the limit is {limits.CHAINED_TRACKS:,}. Split it by seed"
        )
    # A price per bus, and about a dispatch, a trade and an opportunity cost per resource.
    result_bytes = plan.windows * (8 * len(case.bus_names) + 48 * len(case.resources))
    if plan.options.tables == "all" and result_bytes > limits.SWEEP_RESULT_BYTES:
        raise InputError(
            f"the sweep has {size}, whose tables would take about {result_bytes / 2**30:,.0f} GB; the limit is "
            f"{limits.SWEEP_RESULT_BYTES // 2**30} GB. Add --tables summary, or split it by seed"
        )
