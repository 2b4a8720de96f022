"""A case at a glance."""

from collections import defaultdict
from typing import Any

import numpy as np

from clearing.case.calendar import Calendar
from clearing.case.case import Case
from clearing.case.clock import clock_of
from clearing.case.excerpt import stretches_of
from clearing.case.islands import splitting_contingencies
from clearing.case.schema import TABLES
from clearing.case.time_series import actual_series, forecast_series
from clearing.grid.topology import topology


def overview(case: Case) -> dict[str, Any]:
    clock, peak_mw, energy = clock_of(case), -np.inf, defaultdict[str, float](float)
    splitting: dict[str, list[int]] = defaultdict(list)
    for first, part in stretches_of(case):
        days = {"forecast": forecast_series(part), "actual": actual_series(part)}
        peak_mw = max(peak_mw, days["forecast"].load_mw.sum(axis=1).max())
        for what, array in (("load", "load_mw"), ("available", "max_mw")):
            for label, series in days.items():
                energy[f"{label}_{what}_mwh"] += series.arrays[array].sum() * series.hours
        for name, intervals in splitting_contingencies(part, *days.values()).items():
            splitting[name] += [first + interval for interval in intervals]
    storage_mwh = sum(unit.capacity_mwh for unit in case.storage)
    figures = {"forecast_peak_load_mw": peak_mw, **energy, "storage_mwh": storage_mwh}
    market_days = Calendar(case).number_at(case.intervals - 1)
    return {
        "name": case.name,
        "start": clock.label(0) if clock else None,
        "intervals": case.intervals,
        "interval_minutes": case.interval_minutes,
        "forward_minutes": case.forward_minutes or case.interval_minutes,
        **({"market_days": market_days, "look_ahead_hours": case.look_ahead_hours} if case.is_chained else {}),
        **{table: len(case.elements(table)) for table in TABLES},
        "buses": len(case.bus_names),
        "committable": len(case.committable),
        "contingencies": len(case.contingency_lines),
        "losses": case.has_losses,
        "islands": len(topology(case.bus_names, case.lines).references),
        **{name: float(np.round(value, 3)) for name, value in figures.items()},
        "splitting_contingencies": dict(splitting),
    }
