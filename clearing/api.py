"""Clear a day in this process."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import polars as pl

from clearing.case.load import load_case
from clearing.case.schema import Case
from clearing.errors import InputError
from clearing.market.local import LocalRun
from clearing.options import Options
from clearing.results.assembly import RunResult, assemble
from clearing.results.destination import claim
from clearing.results.names import RESULT_FILES, SUMMARY
from clearing.results.record import RunRecord
from clearing.results.warnings import run_warnings
from clearing.results.writing import write_results

log = logging.getLogger(__name__)


class Results(Mapping[str, pl.DataFrame]):
    """The tables of a result folder, as Polars frames: `results["prices"]` or `results.prices`."""

    def __init__(self, result: RunResult) -> None:
        self._result = result

    @cached_property
    def _assembled(self) -> tuple[dict[str, pl.DataFrame], dict[str, Any]]:
        pieces: dict[str, list[pl.DataFrame]] = defaultdict(list)
        summary = assemble(self._result, lambda name, frame: pieces[name].append(frame))
        return {name: pl.concat(frames) for name, frames in pieces.items()}, summary

    @property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return self._assembled[1]

    def write(
        self, folder: str | os.PathLike[str], format: Literal["csv", "parquet"] = "csv", overwrite: bool = False
    ) -> None:
        """Write a result folder, which `clearing verify` and `clearing report` can read."""
        if format not in ("csv", "parquet"):
            raise InputError(f"format: must be csv or parquet (got {format!r})")
        with claim(Path(folder), overwrite, SUMMARY, RESULT_FILES) as destination:
            staging = destination.staging()
            write_results(self._result, staging, format)
            destination.publish(staging, SUMMARY, RESULT_FILES)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self._assembled[0][name]

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name.startswith("_") or name not in self:
            raise AttributeError(f"no result table {name!r}")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._assembled[0])

    def __len__(self) -> int:
        return len(self._assembled[0])

    def __repr__(self) -> str:
        return f"<Results of {self._result.record.case.name!r}: {', '.join(self)}>"


def clear_day(
    case: Case,
    method: str | Sequence[str] = "coordinated",
    window: int | Sequence[int] | None = None,
    *,
    replan_every: float | None = None,
    replan_above: float | None = None,
    carry_error: float | None = None,
    guide: Literal["auto", "exact", "spans"] = "auto",
    yardstick: bool = False,
    all_flows: bool = False,
) -> Results:
    """Clear the forward market and every real-time window. The arguments are the options of `clearing run`.

    Raises InputError for a bad case or option, and SolveError if an LP fails.
    """
    if not isinstance(case, Case):
        raise InputError("case: must be a Case, as load_case returns it")
    options = Options.of(
        method=[method] if isinstance(method, str) else list(method),
        window=None if window is None else list(window) if isinstance(window, Sequence) else [window],
        replan_every=replan_every,
        replan_above=replan_above,
        carry_error=carry_error,
        guide=guide,
        yardstick=yardstick,
        all_flows=all_flows,
    )
    # A case that was built or changed in Python has not been checked yet.
    result = clear_locally(RunRecord(load_case(case.model_dump(exclude_defaults=True, warnings=False)), options))
    summaries = [outcome.summary for _, outcome, _ in result.tracks]
    for warning in run_warnings(case, result.forward, summaries):
        log.warning("%s", warning)
    return Results(result)


def clear_locally(record: RunRecord, tie_rule: bool = True) -> RunResult:
    local = LocalRun(record, tie_rule)
    forward, jobs = local.forward()
    return RunResult("local", record, forward, jobs, [(n, *local.track(n)) for n in range(record.plan.tracks)])
