"""A run as it was asked for: all that it takes to verify or repeat it. And all that it produced."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from clearing.case.calendar import MarketDay
from clearing.case.case import Case
from clearing.case.earlier import as_cleared
from clearing.case.excerpt import Excerpt
from clearing.case.time_series import actual_series
from clearing.case.updates import Update, updated_days
from clearing.market.records import RESULTS_FORMAT, ForwardResult, TrackResult
from clearing.resources.fields import Series
from clearing.resources.time_series import TimeSeries
from clearing.run.chain import Chain
from clearing.run.draws import drawn_series
from clearing.run.jobs import JobTimes
from clearing.run.options import Options, Plan


@dataclass(frozen=True)
class RunRequest:
    case: Case
    options: Options
    updates: list[Update] = field(default_factory=list)
    actuals: list[Series] = field(default_factory=list)  # one for each of options.scenario_files
    format: int = RESULTS_FORMAT  # it also says by which rules the run was cleared

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.case, self.options)

    @cached_property
    def cleared_case(self) -> Case:
        return as_cleared(self.case, self.format)

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.cleared_case, self.plan, self.updates)

    @cached_property
    def scenario_numbers(self) -> dict[str, int]:
        """By name."""
        plan = self.plan
        return {plan.track(number * len(plan.variants)).name: number for number in range(plan.scenarios)}

    @property
    def windows(self) -> int:
        return self.plan.tracks_with_windows * self.chain.end

    def actual(self, scenario: int, excerpt: Excerpt | None = None) -> TimeSeries:
        case, columns = self.cleared_case, self.actuals[scenario] if self.actuals else None
        if self.updates:
            return updated_days(case, self.updates, excerpt)[1]
        return scenario_actual(case, self.options, scenario, columns, excerpt or Excerpt.whole(case))


@dataclass(frozen=True)
class DayResult:
    """What one market day has produced. `tracks` may be read only once."""

    day: MarketDay
    forward: ForwardResult
    forward_jobs: Sequence[JobTimes]
    tracks: Iterable[tuple[int, TrackResult, Sequence[JobTimes]]]


@dataclass(frozen=True)
class RunResult:
    """All that a run has produced. `days` may be read only once."""

    run: str
    request: RunRequest
    days: Iterable[DayResult]
    failures: list[dict[str, Any]] = field(default_factory=list)


def scenario_actual(
    case: Case, options: Options, scenario: int, columns: Series | None, excerpt: Excerpt
) -> TimeSeries:
    """`columns` are those of the scenario's own file, if it has one."""
    if columns is not None:
        return actual_series(excerpt.of(case.model_copy(update={"actual": columns})))
    return drawn_series(case, options, scenario, excerpt) if options.scenarios else actual_series(excerpt.of(case))
