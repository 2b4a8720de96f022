"""What a run has to say about a day that cleared, in words."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.clock import clock_of
from clearing.errors import some_quoted
from clearing.grid.span import GridSpan
from clearing.lp.agreement import UNBALANCED_MW
from clearing.market.records import Violations, gap_percent
from clearing.market.units import violation_units

UNBALANCED = "so supply does not balance there"
SHARED_BY_TIE = ("unserved", "surplus")  # which load or bus has one of these is often a tie


def realtime_warnings(case: Case, results: Sequence[dict[str, Any]]) -> list[str]:
    """Under all scenarios and methods."""

    def largest(key: str) -> dict[str, float]:
        found: dict[str, float] = {}
        for result in results:
            for name, mw in result.get(key, {}).items():
                found[name] = max(mw, found.get(name, 0))
        return found

    return [
        *overload_warnings(case, "real time", largest("avoidable_overload_mw")),
        *loss_warnings("real time", largest("unsettled_loss_mw")),
    ]


def by_interval(mw: Floats, first: int = 0) -> dict[str, float]:
    """Those that are not 0, by their intervals' numbers. They follow the case's `first` intervals."""
    return {str(first + t + 1): float(mw[t]) for t in np.flatnonzero(mw)}


def loss_warnings(market: str, unsettled_mw: dict[str, float]) -> Iterator[str]:
    if unsettled_mw:
        worst, later = max(unsettled_mw, key=unsettled_mw.__getitem__), len(unsettled_mw) - 1
        effect = UNBALANCED if unsettled_mw[worst] > UNBALANCED_MW else "and prices there are approximate"
        yield (
            f"the losses of {market} did not settle in interval {worst}{f' and {later} more' if later else ''}: the "
            f"residual is {unsettled_mw[worst]:.3g} MW, {effect}; look for a resistance that is not per unit on 100 MVA"
        )


def is_unbalanced(summary: dict[str, Any]) -> bool:
    """Whether unsettled losses leave supply out of balance, in the forward market or in any real time."""
    residuals = (mw for result in summary["results"] for mw in result.get("unsettled_loss_mw", {}).values())
    return max(residuals, default=0) > UNBALANCED_MW or any(UNBALANCED in each for each in summary["warnings"])


def gap_warnings(cost: float, gap: float | None, asked_percent: float, limit: str | None) -> Iterator[str]:
    """`limit`: the option that ended the search, if one did."""
    percent = None if gap is None else gap_percent(cost, gap)
    if percent is not None and percent <= asked_percent + 1e-4:
        return
    proven = "with no bound" if percent is None else f"at a gap of {percent:.3g}%, above --gap ({asked_percent:g})"
    cause = f"met {limit}" if limit else "could not allow exactly for what the grid or storage loses, and ended"
    varies = "; a limit in seconds may end elsewhere on another run" if limit == "--solve-limit" else ""
    yield f"the search for a commitment {cause} {proven}; the market cleared with the best one found{varies}"


def contingency_warnings(case: Case, grid: GridSpan) -> Iterator[str]:
    names = list(case.contingency_lines)
    if names and (undefined := [names[number] for _, state in grid.states for number in state.security.undefined]):
        yield (
            f"the contingencies {some_quoted(undefined)} are left out: negative reactances cancel the lines that would "
            "remain, so the flows after them are not defined"
        )


def hidden_violation_warnings(
    case: Case, forward: Violations, guide: Violations, settled: int, earlier: int
) -> Iterator[str]:
    """One for each kind of violation that the guide has in a period where the forward market has none.

    Only the `settled` intervals count. In a long case, so many `earlier` ones come before them.
    """
    steps, clock = case.intervals_per_period, clock_of(case)

    def keys(found: Violations) -> list[tuple[int, str, str]]:
        rows = zip(found.interval, found.kind, found.element, strict=True)
        return [(t // steps, kind, "" if kind in SHARED_BY_TIE else element) for t, kind, element in rows]

    shown, hidden = set(keys(forward)), dict[str, list[int]]()
    for row, key in enumerate(keys(guide)):
        if key not in shown and guide.interval[row] < settled:
            hidden.setdefault(guide.kind[row], []).append(row)
    for kind, rows in hidden.items():
        first, later = guide.interval[rows[0]], len({guide.interval[row] for row in rows}) - 1
        when = f"interval {earlier + first + 1}" + (f" ({clock.label(first * case.interval_minutes)})" if clock else "")
        most = np.format_float_positional(max(guide.amount[row] for row in rows), 4, fractional=False, trim="-")
        unit = violation_units(case, [kind], [guide.element[rows[0]]])[0]
        yield (
            f"the guide has a violation that the forward market's {case.forward_minutes:g}-minute periods did not "
            f"show: {kind} at {some_quoted([guide.element[row] for row in rows])}, by up to {most} "
            f"{unit}, in {when}{f' and {later} more' if later else ''}; look for units "
            "that cannot ramp in time where a period begins, and for peaks within a period"
        )


def overload_warnings(case: Case, market: str, avoidable_mw: dict[str, float]) -> Iterator[str]:
    if avoidable_mw:
        worst = sorted(avoidable_mw, key=lambda name: -avoidable_mw[name])
        yield (
            f"{market} overloaded {some_quoted(worst)} because that was cheaper than a feasible dispatch, which would "
            f"have carried up to {avoidable_mw[worst[0]]:,.4g} MW less; raise overload_penalty "
            f"({case.overload_penalty:,.10g}) to keep the limits"
        )
