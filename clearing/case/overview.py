"""A case at a glance."""

from typing import Any

import numpy as np

from clearing.case.case import Case
from clearing.case.clock import clock_of
from clearing.case.day import actual_day, forecast_day
from clearing.case.islands import splitting_contingencies
from clearing.case.schema import TABLES
from clearing.grid.topology import topology


def overview(case: Case) -> dict[str, Any]:
    forecast, actual, clock = forecast_day(case), actual_day(case), clock_of(case)
    figures = {
        "forecast_peak_load_mw": forecast.load_mw.sum(axis=1).max(),
        "forecast_load_mwh": forecast.load_mw.sum() * forecast.hours,
        "actual_load_mwh": actual.load_mw.sum() * actual.hours,
        "forecast_available_mwh": forecast.max_mw.sum() * forecast.hours,
        "actual_available_mwh": actual.max_mw.sum() * actual.hours,
        "storage_mwh": sum(unit.capacity_mwh for unit in case.storage),
    }
    return {
        "name": case.name,
        "start": clock.label(0) if clock else None,
        "intervals": case.intervals,
        "interval_minutes": case.interval_minutes,
        "forward_minutes": case.forward_minutes or case.interval_minutes,
        **{table: len(case.elements(table)) for table in TABLES},
        "buses": len(case.bus_names),
        "committable": len(case.committable),
        "contingencies": len(case.contingency_lines),
        "losses": case.has_losses,
        "islands": len(topology(case.bus_names, case.lines).references),
        **{name: float(np.round(value, 3)) for name, value in figures.items()},
        "splitting_contingencies": splitting_contingencies(case, forecast, actual),
    }
