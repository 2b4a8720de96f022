"""Clear a case in this process, and read results."""

import logging
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from clearing.case.case import CaseSource
from clearing.errors import InputError
from clearing.explaining.explanation import Explanation, Question
from clearing.files.destination import as_path, claim
from clearing.results.names import RESULT_FILES, SUMMARY, TABLE_NAMES, check_format
from clearing.results.reading import DAMAGE, ResultFolder, TableSource
from clearing.results.summary import Tally
from clearing.results.writing import write_tables
from clearing.run import defaults
from clearing.run.preparing import prepare_request
from clearing.run.request import RunResult

if TYPE_CHECKING:
    from clearing.explaining.answering import Answerer

log = logging.getLogger(__name__)


class Results(Mapping[str, pl.DataFrame]):
    """The tables of a result folder, as Polars frames: `results["prices"]` or `results.prices`."""

    def __init__(self, source: TableSource) -> None:
        self._source = source
        self._frames: dict[str, pl.DataFrame] = {}

    @property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return self._source.summary

    def write(
        self,
        folder: str | os.PathLike[str],
        format: Literal["csv", "parquet"] = defaults.RUN_FORMAT,
        overwrite: bool = False,
    ) -> None:
        """Write a result folder, which `clearing verify` and `clearing report` can read."""
        check_format(format)
        with claim(as_path(folder, "folder"), overwrite, SUMMARY, RESULT_FILES) as destination:
            staging = destination.staging()
            tables = {name: self._source.pieces(name) for name in self}
            write_tables(tables, self._source.request, self.summary, staging, format)
            destination.publish(staging, SUMMARY, RESULT_FILES)

    def verify(self, all: bool = False) -> list[str]:
        """Recheck the tables against their case, as `clearing verify` does. Returns the problems, if there are any.

        On a large case, only a sample of best responses and contingencies is worked out, unless `all` is set.
        Whatever is left unchecked is logged as a warning.
        """
        from clearing.verify.folder import verify  # noqa: PLC0415 (SciPy)
        from clearing.verify.omissions import omissions  # noqa: PLC0415

        with self._on_disk() as folder:
            found = verify(folder, all_responses=all)
        for omission in omissions(found):
            log.warning("%s", omission)
        return found.problems

    @contextmanager
    def _on_disk(self) -> Iterator[Path]:
        """The folder of these results, or a temporary one if they live in memory."""
        if isinstance(self._source, ResultFolder):
            # Opening a table raises InputError if other results have taken the folder since. Damage is for `verify`.
            if table := next(filter(self._source.file, self), None):
                with suppress(*DAMAGE):
                    self._source.scan(table)
            yield self._source.path
        else:
            with tempfile.TemporaryDirectory(prefix="clearing-verify-") as temporary:
                folder = Path(temporary) / "results"
                self.write(folder, "parquet")
                yield folder

    def explain(
        self,
        *,
        bus: str | None = None,
        interval: int | str | None = None,
        resource: str | None = None,
        line: str | None = None,
        forward: bool = False,
        scenario: str | int | None = None,
        method: str | None = None,
        window: int | None = None,
        day: int | None = None,
        constraint: str | None = None,
    ) -> Explanation:
        """Of a bus in an interval, a resource, a line or a constraint, with the options of `clearing explain`.

        The answer is a dict of facts, and `print` shows it in sentences. Raises InputError for a bad argument.
        """
        asked = {name: value for name, value in locals().items() if name != "self"}
        return self._answerer.answer(Question(**asked))

    @cached_property
    def _answerer(self) -> "Answerer":
        from clearing.explaining.answering import Answerer  # noqa: PLC0415 (SciPy)

        return Answerer(self._source)

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self:
            raise KeyError(name)
        if name not in self._frames:
            try:
                self._frames[name] = self._source.scan(name).collect()
            except DAMAGE:
                raise InputError(f"the table {name} is damaged; `clearing verify` says where") from None
        return self._frames[name]

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name.startswith("_") or name not in self:
            raise AttributeError(f"no result table {name!r}")
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in TABLE_NAMES and name in self.summary["control_totals"]

    def __iter__(self) -> Iterator[str]:
        return iter([name for name in self.summary["control_totals"] if name in self])

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __repr__(self) -> str:
        return f"<Results of {self._source.request.case.name!r}: {', '.join(self)}>"


class InMemory:
    """A run's tables, made when they are first asked for."""

    def __init__(self, result: RunResult) -> None:
        self.result, self.request = result, result.request

    @cached_property
    def _tabulated(self) -> tuple[dict[str, pl.DataFrame], dict[str, Any]]:
        pieces, tally = defaultdict[str, list[pl.DataFrame]](list), Tally(self.result.run, self.request)
        for day in self.result.days:
            tally.add(day, lambda name, frame: pieces[name].append(frame))
        tables = {name: pl.concat(frames) for name, frames in pieces.items()}
        return tables | tally.totals, tally.finished(self.result.failures)

    @property
    def summary(self) -> dict[str, Any]:
        return self._tabulated[1]

    def scan(self, name: str) -> pl.LazyFrame:
        return self._tabulated[0][name].lazy()

    def pieces(self, name: str) -> list[pl.LazyFrame]:
        return [self.scan(name)]


def source_of(results: Results) -> TableSource:
    return results._source


def log_warnings(results: Results) -> None:
    for warning in results.summary["warnings"]:
        log.warning("%s", warning)


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Any result folder, of this release or an earlier one. Each table is read when it is first used."""
    found = ResultFolder(as_path(folder, "folder").absolute())
    if not isinstance(found.summary.get("control_totals"), dict):
        raise InputError(f"{found.path / SUMMARY}: control_totals: is missing, so the tables are not known")
    return Results(found)


def clear_day(
    case: CaseSource,
    method: str | Sequence[str] = defaults.METHOD,
    window: int | Sequence[int] | None = None,
    *,
    replan_every: float | None = None,
    replan_above: float | None = None,
    carry_error: float | None = None,
    guide: defaults.Guide = defaults.GUIDE,
    yardstick: bool = False,
    all_flows: bool = False,
    gap: float = defaults.GAP_PERCENT,
    node_limit: int = defaults.NODE_LIMIT,
    pricing: defaults.Pricing = defaults.PRICING,
    forward_only: bool = False,
    solve_limit: float = defaults.SOLVE_LIMIT_SECONDS,
    foresight: defaults.Foresight = defaults.FORESIGHT,
) -> Results:
    """Clear each forward market and every real-time window. The arguments are the options of `clearing run`.

    Raises InputError for a bad case or option, and SolveError if an LP fails.
    """
    options = {name: value for name, value in locals().items() if name != "case"}
    from clearing.run.local import clear_locally  # noqa: PLC0415 (SciPy and HiGHS)

    results = Results(InMemory(clear_locally(prepare_request(case, options))))
    log_warnings(results)
    return results
