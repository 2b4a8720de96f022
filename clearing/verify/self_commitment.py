"""A committable unit's best response in the forward market, when it also chooses when to run."""

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.resources.generator_fields import Generator
from clearing.verify.commitment import HOURS, initial_hours, switch_limits
from clearing.verify.generators import add_fuel, add_response_times
from clearing.verify.price_taker import Awards, PriceTaker
from clearing.verify.program import Program, Term


def has_no_conflict(taker: PriceTaker, g: int) -> bool:
    """False where the unit's own rules had to give way: to an outage that it may run into, or to a limit.

    That includes a provider of reserves that had to pass its fuel, since the market also fixes when it may do so.
    """
    unit, is_ever_out = taker.case.generators[g], (taker.series.in_service[:, g] < 1).any()
    may_be_cut = is_ever_out and (initial_hours(unit) > 0 or taker.series.must_run[:, g].any())
    provides = any(unit.name in reserve.providers and reserve.direction == "up" for reserve in taker.case.reserves)
    is_past_its_fuel = provides and taker.reported("energy_limit")[:, g].any()
    return not (may_be_cut or is_past_its_fuel or taker.reported("ramp")[:, g].any())


def self_committed_response(taker: PriceTaker, program: Program, g: int, limits: tuple[Floats, Floats]) -> None:
    """`limits`: the unit's least and most output in each period while it runs."""
    series, unit, (least, most) = taker.series, taker.case.generators[g], limits
    on, start, stop = _sequence(taker, program, g)
    mw: list[Term] = []
    for begin, end, _, profit in taker.blocks(g):
        width = np.clip(most, begin, end) - np.clip(0, begin, end)
        mw.append((program.variable(0, width, profit), 1))
    up, down = (taker.awards(program, g, way) for way in ("up", "down"))
    offline = taker.awards(program, g, "up", are_offline=True)
    program.within(-np.inf, [*mw, *_terms(up), (on, -most)], 0)
    program.within(0, [*mw, *_terms(down, -1), (on, -least)], np.inf)
    program.within(0, [*_terms(offline), (on, most)], most)

    shared_up, shared_down = (
        [(award, reserve) for award, reserve in each if reserve.shares_ramp] for each in (up, down)
    )
    first_mw, last_mw = (np.minimum(limit, most) for limit in switch_limits(unit, least, series.minutes))
    program.within(-np.inf, [*mw, *_terms(shared_up), (start, most - first_mw)], most)
    program.within(-np.inf, [*mw, *_terms(shared_up), program.shifted(stop, -1, most - last_mw)], most)
    if (unit.initial_mw or 0) > switch_limits(unit, least, series.minutes)[1][0] + 1e-6:
        program.within(0, [(stop, np.arange(len(series)) == 0)], 0)

    step = [*mw, *(program.shifted(block, 1, -1) for block, _ in mw)]
    before = np.where(np.arange(len(series)) == 0, np.nan if unit.initial_mw is None else unit.initial_mw, 0)
    room = max(most.max(), unit.initial_mw or 0)
    # A unit that begins further outside its limits than it can ramp meets them at once.
    is_first = np.arange(len(series)) == 0
    if unit.ramp_up is not None:
        rise = np.nan_to_num(np.maximum(before + unit.ramp_up * series.minutes, least * is_first), nan=np.inf)
        program.within(-np.inf, [*step, *_terms(shared_up), (start, -room)], rise)
    if unit.ramp_down is not None:
        fall = np.nan_to_num(np.minimum(before - unit.ramp_down * series.minutes, most), nan=-np.inf)
        program.within(fall, [*step, *_terms(shared_down, -1), (stop, room)], np.inf)
    add_response_times(program, unit, [*up, *offline], down)
    taker.hand_on(program, [(on, 1)], float(series.online[-1, g] > 0))
    taker.hand_on_output(program, g, mw, [*up, *offline, *down])
    if unit.energy_limit_mwh is not None:
        add_fuel(taker, program, g, mw, [*up, *offline], may_pass=True)


def _terms(awards: Awards, sign: int = 1) -> list[Term]:
    return [(award, sign) for award, _ in awards]


def _sequence(taker: PriceTaker, program: Program, g: int) -> tuple[Ints, Ints, Ints]:
    series, unit = taker.series, taker.case.generators[g]
    hours, before = np.arange(len(series), dtype=float) * series.hours, initial_hours(unit)
    is_bound = hours + abs(before) < (unit.min_up_hours if before > 0 else unit.min_down_hours) - HOURS
    may_run = (series.in_service[:, g] > 1 - 1e-9) & ~(is_bound & (before < 0))
    must_run = ((series.must_run[:, g] > 0) | (is_bound & (before > 0))) & may_run
    on = program.variable(must_run, may_run, -taker.no_load_cost[:, g], is_integer=True)
    start, stop = program.variable(0, 1, is_integer=True), program.variable(0, 1, -unit.stop_cost / series.hours)
    was_on = (hours == 0) * (before > 0)
    program.within(was_on, [(on, 1), program.earlier(on), (start, -1), (stop, 1)], was_on)
    program.within(-np.inf, [*_within(program, start, unit.min_up_hours, hours), (on, -1)], 0)
    program.within(-np.inf, [*_within(program, stop, unit.min_down_hours, hours), (on, 1)], 1)
    _add_start_costs(program, unit, start, stop, hours, series.hours)
    return on, start, stop


def _within(program: Program, switch: Ints, time: float, hours: Floats) -> list[Term]:
    """The switches in each period and in those less than this `time` before it."""
    return [program.shifted(switch, k, 1) for k in range(max(int((hours < time - HOURS).sum()), 1))]


def _add_start_costs(
    program: Program, unit: Generator, start: Ints, stop: Ints, hours: Floats, step_hours: float
) -> None:
    """A start pays each step's rise, unless the unit stopped less than that step's hours before."""
    paid, before = 0.0, initial_hours(unit)
    for k, (offline, cost) in enumerate(unit.start_steps):
        due = program.variable(0, 1, -(cost - paid) / step_hours)
        recent = _within(program, stop, offline, hours) if k else []
        is_excused = (hours - before < offline - HOURS) & (k > 0 and before < 0)
        program.within(-is_excused.astype(float), [(due, 1), (start, -1), *recent], np.inf)
        paid = cost
