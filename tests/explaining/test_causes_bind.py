"""On drawn markets, each cause that is named is checked against the whole run's tables, one number at a time."""

import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearing import load_case
from clearing.case.time_series import actual_series, forecast_series
from tests.support.cases import clear
from tests.support.chains import committed_chains, rough_chains
from tests.support.examples import fewer
from tests.support.fleets import rough_fleets
from tests.support.tables import column

CLOSE = 1e-3


class Record:
    """What one generator or store did in one market, by step: an interval, or a forward period."""

    def __init__(self, case, results, name, forward, pricing):
        self.case, self.forward, self.pricing = case, forward, pricing
        self.steps = case.intervals_per_period if forward else 1
        self.hours = self.steps * case.interval_minutes / 60
        self.day = (forecast_series(case) if forward else actual_series(case)).coarsened(self.steps)
        [self.unit] = [unit for unit in case.resources if unit.name == name]
        self.is_store = self.unit in case.storage
        self.place = (case.storage if self.is_store else case.generators).index(self.unit)

        def read(table, value, **where):
            rows = results["forward_" * forward + table]
            return column(rows, value, resource=name, **where)[self.steps - 1 :: self.steps]

        self.mw, self.stored_mwh = read("dispatch", "mw"), read("dispatch", "stored_mwh")
        self.awards = [
            (each, read("reserves", "mw", product=each.name)) for each in case.reserves if name in each.providers
        ]
        if not self.is_store:
            self.is_on = (read("commitment", "online") if self.unit.committable else self.day.online[:, self.place]) > 0

    def held(self, way, weight=lambda reserve: 1):
        own = (mw * weight(reserve) for reserve, mw in self.awards if reserve.direction == way)
        return sum(own, np.zeros(len(self.mw)))

    def step(self, t, sign):
        """Into step t, upwards or downwards. NaN where there is none."""
        before = self.mw[t - 1] if t else self.unit.initial_mw
        return sign * (self.mw[t] - before) if before is not None and t < len(self.mw) else math.nan

    def ramp_mw(self, sign):
        ramp = self.unit.ramp_up if sign > 0 else self.unit.ramp_down
        return math.inf if ramp is None else ramp * 60 * self.hours

    def switches(self, t):
        was_on = self.is_on[t - 1] if t else (self.unit.initial_hours or self.unit.initial_mw or 0) > 0
        if t == len(self.mw):
            return False
        # An outage may also begin or end within a forward period.
        is_within = not self.unit.committable and (self.day.start_mw + self.day.stop_mw)[t, self.place] > 0
        return is_within or was_on != self.is_on[t]

    def ramp(self, t, sign):
        return any(
            self.step(at, way) > self.ramp_mw(way) - CLOSE and not (self.unit.committable and self.switches(at))
            for at, way in ((t, sign), (t + 1, -sign))
        )

    def start_or_stop(self, t, sign, shared_mw=0):
        limits = ((t, self.unit.start_mw, 1), (t + 1, self.unit.stop_mw, -1))
        return sign > 0 and any(
            self.switches(at) and self.mw[t] + shared_mw > (self.ramp_mw(way) if mw is None else mw) - CLOSE
            for at, mw, way in limits
        )

    def reserves(self, t, sign):
        way, other = ("up", "down")[::sign]
        if self.is_store:
            most_mw = (self.day.discharge_mw if sign > 0 else self.day.charge_mw)[t, self.place]
        else:
            most_mw = sign * (self.day.max_mw if sign > 0 else self.day.min_mw)[t, self.place]
        if self.held(way)[t] > 0 and sign * self.mw[t] + self.held(way)[t] > most_mw - CLOSE:
            return True
        now, later = (np.append(self.held(each, lambda reserve: reserve.shares_ramp), 0) for each in (way, other))
        return not self.is_store and (
            (now[t] > 0 and self.step(t, sign) + now[t] > self.ramp_mw(sign) - CLOSE)
            or (now[t] > 0 and self.start_or_stop(t, sign, now[t]))
            or (later[t + 1] > 0 and self.step(t + 1, -sign) + later[t + 1] > self.ramp_mw(-sign) - CLOSE)
        )

    def fuel(self, t, sign):
        left = (self.unit.energy_limit_mwh or math.inf) - self.mw.cumsum() * self.hours
        return sign > 0 and (left - self.held("up", self.case.sustain_hours))[t:].min() < CLOSE

    def stored_energy(self, t, sign):
        unit, up, down = self.unit, *(self.held(way, self.case.sustain_hours) for way in ("up", "down"))
        if sign < 0:
            return (self.stored_mwh + down * unit.charge_efficiency)[t:].max() > unit.capacity_mwh - CLOSE
        runs_empty = (self.stored_mwh - up / unit.discharge_efficiency)[t:].min() < unit.min_mwh + CLOSE
        return runs_empty or self.stored_mwh[-1] < (unit.final_mwh or -1) + CLOSE

    def commitment(self, t, sign):
        unit = self.unit
        is_relaxed = self.pricing != "restricted" and (
            unit.committable if self.forward else unit.start_minutes is not None
        )
        return sign > 0 and is_relaxed and bool(unit.no_load_cost or unit.start_steps[-1][1])

    def may_bind_past_midnight(self, cause):
        """The tables do not hold what a market planned past its day, and the next one may have planned otherwise."""
        if cause == "fuel":
            return self.unit.energy_limit_mwh is not None and bool(self.case.look_ahead_hours)
        return cause == "stored energy" and bool(self.case.look_ahead_hours or self.unit.final_mwh)

    def binds(self, cause, t, sign):
        return getattr(self, cause.replace(" ", "_"))(t, sign)


def named_causes(results, case, forward):
    """Each with its resource, its interval from 0, and whether the resource is kept from more (1) or less (-1)."""
    prices = results["forward_prices" if forward else "prices"]
    for interval, bus in prices.filter(pl.col("bus").is_in({unit.bus for unit in case.resources}))[
        "interval", "bus"
    ].rows():
        for each in results.explain(bus=bus, interval=interval, forward=forward)["marginal"]:
            if each["cause"] and each["bus"] == bus:
                cause = "start or stop" if each["at_start_or_stop_limit"] else each["cause"]
                yield cause, each["resource"], interval - 1, 1 if each["opportunity_cost"] > 0 else -1


def named_reasons(results, name, forward):
    """Each limit that is said to have held a generator, with its interval from 0."""
    for each in results.explain(resource=name, forward=forward)["reasons"]:
        if each["reason"] in ("reserves", "ramp", "start or stop", "fuel", "commitment"):
            for spell in each["stretches"]:
                yield from ((each["reason"], t) for t in range(spell["first"] - 1, spell["last"]))


@pytest.mark.slow
@fewer
@given(
    rough_fleets | committed_chains | rough_chains,
    st.sampled_from(["restricted", "relaxed"]),
    st.sampled_from(["coordinated", "myopic"]),
)
def test_every_named_cause_binds(document, pricing, method):
    case = load_case(document)
    results = clear(document, window=2, pricing=pricing, method=method)
    for forward in (False, True):
        has_own_duals = forward and (pricing == "restricted" or not case.committable)
        for cause, name, t, sign in named_causes(results, case, forward):
            if cause in ("expectation", "dispatch"):
                # With the duals of the dispatch, only what lies past midnight can be out of sight.
                assert not has_own_duals or (cause == "expectation" and case.is_chained), (name, t)
                continue
            record = Record(case, results, name, forward, pricing)
            is_unseen = has_own_duals and case.is_chained and record.may_bind_past_midnight(cause)
            assert record.binds(cause, t // record.steps, sign) or is_unseen, (cause, name, t)
        record = Record(case, results, "g0", forward, pricing)
        for reason, t in named_reasons(results, "g0", forward):
            is_unseen = has_own_duals and case.is_chained and record.may_bind_past_midnight(reason)
            assert any(record.binds(reason, t // record.steps, sign) for sign in (1, -1)) or is_unseen, (reason, t)
