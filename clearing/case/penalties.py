"""Offers and bids that lie beyond a penalty. The market then prefers the violation, which is seldom meant."""

from collections.abc import Iterator

import numpy as np

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.excerpt import stretches_of
from clearing.case.schema import resource_kinds_of
from clearing.case.time_series import actual_series, forecast_series
from clearing.errors import quoted
from clearing.resources.time_series import TimeSeries


def penalty_warnings(case: Case) -> Iterator[str]:
    """One for each penalty that some offer or bid passes, in the forecast or in the actual values."""
    highest, lowest, has_limits = np.array(-np.inf), np.array(np.inf), bool(case.interfaces)
    for series in (make(part) for _, part in stretches_of(case) for make in (forecast_series, actual_series)):
        prices = np.hstack([kind.price_range(series) for kind in resource_kinds_of(case)])
        highest, lowest = np.maximum(highest, prices.max(axis=0)), np.minimum(lowest, prices.min(axis=0))
        has_limits |= bool(np.isfinite(_limits(case, series)).any())
    has_targets = any(unit.final_mwh for unit in case.storage)
    penalties = [
        ("value_of_lost_load", highest, "fixed load may be shed", True),
        ("surplus_penalty", lowest, "power may be made only to be spilt", True),
        ("overload_penalty", highest, "a line may be overloaded", has_limits),
        ("target_penalty", highest, "storage may miss its final_mwh", has_targets),
    ]
    for field, extreme, effect, applies in penalties:
        size, side = (-extreme, "below minus") if extreme is lowest else (extreme, "above")
        beyond = np.flatnonzero(size > getattr(case, field))
        if applies and len(beyond):
            worst = beyond[size[beyond].argmax()]
            more = f" (as do {len(beyond) - 1:,} more)" if len(beyond) > 1 else ""
            yield (
                f"{quoted(case.resources[worst].name)} offers or bids {extreme[worst]:,.10g} $/MWh, {side} {field} "
                f"({getattr(case, field):,.10g}){more}, so {effect} while it could have been avoided; raise {field}"
            )


def _limits(case: Case, series: TimeSeries) -> Floats:
    """A line has an emergency rating wherever it has a limit."""
    return series.line_emergency_mw if case.contingencies else series.line_limit_mw
