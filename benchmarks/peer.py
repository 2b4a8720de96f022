"""The same scheduling problems in PyPSA with HiGHS, on a sample of a day's windows."""

import logging
import statistics
import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from clearing.case.case import Case
from clearing.case.islands import splitting_contingencies
from clearing.case.scenario import Scenario
from clearing.case.time_series import actual_series
from clearing.lp.highs import SolverClock
from clearing.lp.solver import solve
from clearing.market import problems
from clearing.market.forward import ForwardOptions, clear_forward
from clearing.market.guide import Guide
from clearing.market.scenarios import CommittedScenarios
from clearing.market.window import Window
from clearing.model.market import Market

LENGTH = 12
SETTINGS = [(cycles, solver) for cycles in ("bfs-refined", "paton") for solver in ("simplex", "ipm")]


@dataclass(frozen=True)
class PeerTimes:
    """Seconds per window."""

    best: float  # its fastest settings, and only the steps that give a dispatch and prices
    usual: float  # Network.optimize(), with its consistency check and post-processing
    in_highs: float  # the part of `best` inside the solver call
    settings: str
    ours_cold: float  # our SP and PP, with no warm start
    ours_cold_in_highs: float
    largest_gap: float  # between the two objectives, relative


def _sampled(case: Case, sample: int) -> tuple[Guide, list[Window]]:
    """Each window starts on the guide and sees the actual values."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    market = Market(case)
    guide = clear_forward(market, SolverClock(), ForwardOptions())[2]
    assert guide is not None
    scenario = Scenario(case, market.forecast, actual_series(case), None)
    starts = np.linspace(0, case.intervals - LENGTH, sample + 2, dtype=int)[1:-1].tolist()
    befores = (market.states(guide.between(t - 1, t).x)[0] for t in starts)
    return guide, [
        Window(market, CommittedScenarios(market, scenario), t, LENGTH, before, SolverClock())
        for t, before in zip(starts, befores, strict=True)
    ]


def _gap(window: Window, guide: Guide, objective: float) -> float:
    """From the objective of our SP, solved with no start."""
    span = problems.scheduling(window, guide)
    ours = float((span.cost * solve(span, None, window.clock).x).sum()) * window.market.forecast.hours
    if (gap := abs(objective - ours) / abs(ours)) > 1e-6:
        raise SystemExit(f"PyPSA solved another problem: the objectives differ by {gap:.2g}")
    return gap


def time_secure_peer(case: Case, sample: int) -> tuple[float, float]:
    """PyPSA's seconds per window with the quicker of two algorithms, and the largest gap between the objectives."""
    guide, windows = _sampled(case, sample)
    splitting = splitting_contingencies(case, windows[0].market.forecast)
    outages = pd.Index([name for name in case.contingency_lines if name not in splitting])

    def solved(window: Window, solver: str) -> tuple[float, float]:
        network = _network(window)
        began = time.monotonic()
        condition = network.optimize.optimize_security_constrained(
            branch_outages=outages,
            model_kwargs={"consistency_check": False, "include_objective_constant": False},
            extra_functionality=lambda n, _: _constrain(n, window, guide),
            **_solver(solver),
        )[1]
        if condition != "optimal":
            raise SystemExit(f"PyPSA found no optimum for the window at {window.start}")
        return time.monotonic() - began, network.model.objective.value

    solved(windows[0], "simplex")  # the first call also loads modules
    best = min(("simplex", "ipm"), key=lambda solver: solved(windows[0], solver)[0])
    seconds, objectives = zip(*(solved(window, best) for window in windows), strict=True)
    return statistics.fmean(seconds), max(
        _gap(window, guide, each) for window, each in zip(windows, objectives, strict=True)
    )


def time_peer(case: Case, sample: int) -> PeerTimes:
    """Building the network is not timed."""
    guide, windows = _sampled(case, sample)
    _solve(windows[0], guide, *SETTINGS[0])  # the first call also loads modules
    best = min(SETTINGS, key=lambda settings: _solve(windows[0], guide, *settings)[0])
    times, gaps, cold = [], [], []
    for window in windows:
        *seconds, objective = _solve(window, guide, *best)
        times.append(seconds)
        began = time.monotonic()
        gaps.append(_gap(window, guide, objective))
        solve(problems.pricing(window, guide.between(window.start).duals), None, window.clock)
        cold.append(time.monotonic() - began)
    network, window = _network(windows[sample // 2]), windows[sample // 2]
    began = time.monotonic()
    network.optimize(extra_functionality=lambda n, _: _constrain(n, window, guide), **_solver("choose"))
    usual = time.monotonic() - began
    whole, in_highs = np.mean(times, axis=0)
    ours_in_highs = statistics.fmean(window.clock.seconds for window in windows)
    return PeerTimes(whole, usual, in_highs, ", ".join(best), statistics.fmean(cold), ours_in_highs, max(gaps))


def _solver(solver: str) -> dict[str, Any]:
    return {
        "solver_name": "highs",
        "io_api": "direct",
        "solver": solver,
        "threads": 1,
        "output_flag": False,
        "progress": False,
    }


def _solve(window: Window, guide: Guide, cycles: str, solver: str) -> tuple[float, float, float]:
    """Seconds in all, seconds in the solver, and the objective."""
    network = _network(window)
    began = time.monotonic()
    model = network.optimize.create_model(
        consistency_check=False, include_objective_constant=False, cycle_basis_method=cycles
    )
    _constrain(network, window, guide)
    if model.solve(set_names=False, **_solver(solver))[1] != "optimal":
        raise SystemExit(f"PyPSA found no optimum for the window at {window.start}")
    network.optimize.assign_solution()
    network.optimize.assign_duals()
    return time.monotonic() - began, model.solver_model.getRunTime(), model.objective.value


def _blocks(case: Case) -> pd.DataFrame:
    rows = [
        (f"{unit.name}#{b}", unit.name, g, unit.bus, low, high, price)
        for g, unit in enumerate(case.generators)
        for offer in [unit.offer or [(1e5, unit.price or 0)]]
        for b, (low, (high, price)) in enumerate(zip([0, *(end for end, _ in offer)], offer, strict=False))
    ]
    return pd.DataFrame(rows, columns=["name", "unit", "g", "bus", "low", "high", "price"]).set_index("name")


def _network(window: Window) -> Any:
    """An offer block is a generator."""
    case, series, network = (
        window.market.case,
        window.scenario.actual.between(window.start, window.stop),
        pypsa.Network(),
    )
    network.set_snapshots(range(LENGTH))
    network.snapshot_weightings = network.snapshot_weightings * series.hours

    def table(elements: list[Any]) -> pd.DataFrame:
        return pd.DataFrame([element.model_dump() for element in elements]).set_index("name")

    blocks, lines, loads, storage = _blocks(case), table(case.lines), table(case.loads), table(case.storage)
    width = (blocks.high - blocks.low).to_numpy()
    available = np.clip(series.max_mw[:, blocks.g] - blocks.low.to_numpy(), 0, width) / width
    network.add("Bus", case.bus_names)
    network.add("Line", lines.index, bus0=lines.from_bus, bus1=lines.to_bus, x=lines.reactance, s_nom=lines.limit_mw)
    network.add(
        "Generator",
        blocks.index,
        bus=blocks.bus,
        p_nom=width,
        marginal_cost=blocks.price,
        p_max_pu=pd.DataFrame(available, columns=blocks.index),
    )
    network.add("Load", loads.index, bus=loads.bus, p_set=pd.DataFrame(series.load_mw, columns=loads.index))
    network.add(
        "StorageUnit",
        storage.index,
        bus=storage.bus,
        p_nom=storage.discharge_mw,
        p_min_pu=-storage.charge_mw / storage.discharge_mw,
        max_hours=storage.capacity_mwh / storage.discharge_mw,
        efficiency_store=storage.charge_efficiency,
        efficiency_dispatch=storage.discharge_efficiency,
        marginal_cost=storage.offer_price,
        state_of_charge_initial=window.market.stored_mwh(window.before[None])[0],
    )
    return network


def _constrain(network: Any, window: Window, guide: Guide) -> None:
    """Ramps on the sum of a unit's blocks, from the realised state to the guide; and storage's share and last level."""
    market, model = window.market, network.model
    ramps = market.ramps
    units = [market.case.generators[g] for g in market.stage.states.owner[ramps]]
    names = pd.Index([unit.name for unit in units], name="unit")
    step = pd.Series([unit.ramp_up for unit in units], names).to_xarray() * market.case.interval_minutes
    output = model["Generator-p"].groupby(_blocks(market.case).unit.to_xarray()).sum().sel(unit=names)
    after, last = market.states(guide.between(window.stop, window.stop + 1).x)[0], guide.between(window.stop - 1).x[:1]

    # Against the interval before, which for the first is the realised state.
    before = pd.DataFrame(np.zeros((LENGTH, len(names))), network.snapshots, names)
    before.iloc[0] = window.before[ramps]
    change, known = output - output.shift(snapshot=1).fillna(0), before.stack().to_xarray().sel(unit=names)
    model.add_constraints(change <= known + step)
    model.add_constraints(change >= known - step)
    edge, end = pd.Series(after[ramps], names).to_xarray(), output.isel(snapshot=-1)
    model.add_constraints(end <= edge + step)
    model.add_constraints(end >= edge - step)

    index = network.storage_units.index
    level = pd.Series(market.stored_mwh(market.states(last))[0], index).to_xarray()
    model.add_constraints(model["StorageUnit-state_of_charge"].isel(snapshot=-1) == level)
    model.add_constraints(
        model["StorageUnit-p_store"] + model["StorageUnit-p_dispatch"] <= network.storage_units.p_nom.to_xarray()
    )
