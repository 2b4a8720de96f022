"""Check all that a run will need, before any of it is queued."""

import re
from pathlib import Path
from typing import Any

from clearing import limits
from clearing.case.load import load_actual, load_case
from clearing.case.scenarios import renewables
from clearing.case.schema import Case, Series
from clearing.errors import InputError
from clearing.options import Options, Plan
from clearing.results.record import RunRecord

SCENARIO_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")


def prepare_run(path: Path, given: dict[str, Any], actuals: Path | None = None) -> RunRecord:
    """`given` holds the options, with None for those left to their defaults."""
    options, case = Options.of(**given), load_case(path)
    files = _scenario_files(actuals) if actuals else []
    if files:
        options = options.model_copy(update={"scenarios": len(files), "scenario_files": [file.stem for file in files]})
    variants = len(Plan(case, options).variants) - options.yardstick
    if given.get("yardstick") is None:
        options = options.model_copy(update={"yardstick": bool(options.scenarios) or variants > 1})
    if options.live and (variants > 1 or options.yardstick):
        raise InputError("--live: a live day has one method and one window, and no yardstick")
    if options.renewable_error and not renewables(case).any():
        raise InputError(f"--renewable-error: no generator of {case.name!r} has a max_mw that varies")
    _refuse_oversize(Plan(case, options), case)
    return RunRecord(case, options, actuals=_scenarios(case, files))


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


def _scenarios(case: Case, files: list[Path]) -> list[Series]:
    scenarios, problems = [], []
    for file in files:
        try:
            scenarios.append(load_actual(case, file))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return scenarios


def _refuse_oversize(plan: Plan, case: Case) -> None:
    size = f"{plan.scenarios:,} scenarios and {plan.windows:,} windows"
    if plan.scenarios > limits.SCENARIOS or plan.windows > limits.SWEEP_WINDOWS:
        raise InputError(
            f"the sweep has {size}; the limits are {limits.SCENARIOS:,} and {limits.SWEEP_WINDOWS:,}. Split it by seed"
        )
    # A price per bus, and about a dispatch, a trade and an opportunity cost per resource.
    result_bytes = plan.windows * (8 * len(case.bus_names) + 48 * len(case.resources))
    if plan.options.tables == "all" and result_bytes > limits.SWEEP_RESULT_BYTES:
        raise InputError(
            f"the sweep has {size}, whose tables would take about {result_bytes / 2**30:,.0f} GB; the limit is "
            f"{limits.SWEEP_RESULT_BYTES // 2**30} GB. Add --tables summary, or split it by seed"
        )
