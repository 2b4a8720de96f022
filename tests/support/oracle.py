"""The day as one bus-angle LP, written apart from the product and solved by SciPy. No trips, no commitment."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from clearing.case.time_series import forecast_series
from tests.support.rules import StatedRules


class Oracle:
    """With `lmp` (intervals, buses) and `reserve_prices`, the network gives way to those prices: eq. 5-7.

    Storage keeps to one way if it is `one_way`, and where those prices or the `cleared_lmp` are not negative.
    """

    def __init__(self, case, day=None, lmp=None, reserve_prices=None, cleared_lmp=None):
        self.case, self.day = case, day or forecast_series(case)
        self.costs, self.bounds, self.rows = [], [], []
        self.lmp, self.reserve_prices = lmp, reserve_prices
        self.cleared_lmp, self.one_ways, self.switches = cleared_lmp if lmp is None else lmp, [], []
        self.parabolas, self.curves, self.directions, self.two_ways, self.burns = [], [], [], [], False
        self.injected, self.awarded, self.fixed = defaultdict(list), defaultdict(list), defaultdict(float)
        self.rules = StatedRules(case, self._variable, self._within)
        for g, unit in enumerate(case.generators):
            self._generator(g, unit)
        for s, unit in enumerate(case.storage):
            self._storage(s, unit)
        for t in range(case.intervals):
            self._loads(t)
            self._system(t) if lmp is None else self._prices(t)
        self.rules.constrain()

    def optimum(self):
        """In $, penalties included. Each loss lies above tangents to its parabola, added until none is passed."""
        while True:
            solved = self._solved()
            if both := [ways for ways in self.one_ways if solved.x[ways].min() > 1e-6]:
                for ways in both:
                    self._switch(*ways)
                continue
            gaps = [factor * solved.x[flow] ** 2 - solved.x[loss] for flow, loss, factor in self.parabolas]
            if max(gaps, default=0) < 3e-7:
                both_ways = [min(solved.x[out], solved.x[back]) for out, back in self.two_ways]
                both_ways += [min(solved.x[out], -solved.x[back]) for out, back in self.directions]
                gaps += [
                    max(a * solved.x[mw] + b for a, b in lines) - solved.x[loss] for mw, loss, lines in self.curves
                ]
                self.burns = min(gaps, default=0) < -1e-5 or max(both_ways, default=0) > 1e-5
                return solved.fun * self.day.hours
            for (flow, loss, factor), gap in zip(self.parabolas, gaps, strict=True):
                if gap > 1e-7:
                    mw = solved.x[flow]
                    self._within(-factor * mw**2, [(loss, 1), (flow, -2 * factor * mw)], math.inf)

    def _switch(self, charge, discharge):
        self.one_ways.remove([charge, discharge])
        self.switches.append(charges := self._variable(0, 1))
        most_in, most_out = self.bounds[charge][1], self.bounds[discharge][1]
        self._within(-math.inf, [(charge, 1), (charges, -most_in)], 0)
        self._within(-math.inf, [(discharge, 1), (charges, most_out)], most_out)

    def _solved(self):
        entries = [(row, variable, factor) for row, (terms, _) in enumerate(self.rows) for variable, factor in terms]
        rows, variables, factors = zip(*entries, strict=True) if entries else ([], [], [])
        matrix = coo_array((factors, (rows, variables)), shape=(len(self.rows), len(self.costs)))
        limits, whole = [limit for _, limit in self.rows], [n in self.switches for n in range(len(self.costs))]
        solved = linprog(self.costs, matrix, limits, bounds=self.bounds, integrality=whole, options={"mip_rel_gap": 0})
        assert solved.status == 0
        return solved

    def _variable(self, low, high, cost=0.0):
        self.costs.append(cost)
        self.bounds.append((low, high))
        return len(self.costs) - 1

    def _within(self, low, terms, high, penalty=None):
        if penalty:
            terms = [*terms, (self._variable(0, None, penalty), 1), (self._variable(0, None, penalty), -1)]
        if high < math.inf:
            self.rows.append((terms, high))
        if low > -math.inf:
            self.rows.append(([(variable, -factor) for variable, factor in terms], -low))

    def _awards(self, t, unit, way):
        held = []
        for r, reserve in enumerate(self.case.reserves):
            is_needed = reserve.covers or self.day.requirement_mw[t, r] > 0
            if reserve.direction == way and unit.name in reserve.providers and is_needed:
                held.append((self._variable(0, None), reserve))
                self.awarded[t, r].append((held[-1][0], 1))
                self.rules.quantities[t, f"{unit.name}.{reserve.name}"].append((held[-1][0], 1))
        return held

    def _offer(self, unit, t):
        """The forward market's."""
        begun = [block for block in self.case.offers if block.name == unit.name and block.interval <= t + 1]
        latest = max((block.interval for block in begun), default=0)
        return sorted((block.up_to_mw, block.price) for block in begun if block.interval == latest) or unit.offer

    def _generator(self, g, unit):
        day, outputs = self.day, []
        up, down = (math.inf if ramp is None else ramp for ramp in (unit.ramp_up, unit.ramp_down))
        for t in range(len(day)):
            least, most = day.min_mw[t, g], day.max_mw[t, g]
            mw = self._variable(least, most, day.price[t, g])
            if offer := self._offer(unit, t):
                ends = [0, *(end for end, _ in offer)]
                blocks = [(self._variable(0, end - ends[b], price), -1) for b, (end, price) in enumerate(offer)]
                self._within(0, [(mw, 1), *blocks], 0)
            if outputs:
                self._within(-down * day.minutes, [(mw, 1), (outputs[-1], -1)], up * day.minutes)
            elif unit.initial_mw is not None:
                self._within(unit.initial_mw - down * day.minutes, [(mw, 1)], unit.initial_mw + up * day.minutes)
            held_up, held_down = (self._awards(t, unit, way) for way in ("up", "down"))
            for held, sign, ramp in ((held_up, 1, up), (held_down, -1, down)):
                self._within(least, [(mw, 1), *((award, sign) for award, _ in held)], most)
                for _, reserve in held:
                    due = [(award, 1) for award, other in held if other.response_minutes <= reserve.response_minutes]
                    self._within(0, due, ramp * reserve.response_minutes)
            outputs.append(mw)
            self.rules.quantities[t, f"{unit.name}.mw"].append((mw, 1))
            self.rules.burn(unit, t, [(mw, 1)], [(self._variable(day.online[t, g], day.online[t, g]), 1)])
            if unit.energy_limit_mwh is not None and held_up:
                kept = [(award, self.case.sustain_hours(reserve)) for award, reserve in held_up]
                self._within(0, [*((mw, day.hours) for mw in outputs), *kept], unit.energy_limit_mwh)
            self.injected[t, unit.bus].append((mw, 1))
        if unit.energy_limit_mwh is not None:
            overrun = self._variable(0, None, 10 * self.case.value_of_lost_load / day.hours)
            self._within(-math.inf, [*((mw, day.hours) for mw in outputs), (overrun, -1)], unit.energy_limit_mwh)

    def _storage(self, s, unit):
        day, gained, first = self.day, [], unit.initial_mwh
        retention = (1 - unit.self_discharge) ** day.hours
        for t in range(len(day)):
            most_in, most_out = day.charge_mw[t, s], day.discharge_mw[t, s]
            charge, discharge = (
                self._variable(0, most_in, -day.bid_price[t, s]),
                self._variable(0, most_out, day.offer_price[t, s]),
            )
            bus = self.case.bus_names.index(unit.bus)
            if unit.one_way or (self.cleared_lmp is not None and self.cleared_lmp[t, bus] >= -1e-4):
                self.one_ways.append([charge, discharge])
            if most_in and most_out:
                self._within(0, [(charge, 1 / most_in), (discharge, 1 / most_out)], 1)
            gained, first = [(variable, factor * retention) for variable, factor in gained], first * retention
            gained += [
                (self._variable(0, day.inflow_mw[t, s]), day.hours),
                (charge, day.hours * unit.charge_efficiency),
                (discharge, -day.hours / unit.discharge_efficiency),
            ]
            net = [(discharge, 1), (charge, -1)]
            for way, sign, use in (("up", 1, -1 / unit.discharge_efficiency), ("down", -1, unit.charge_efficiency)):
                held = self._awards(t, unit, way)
                self._within(-most_in, [*net, *((award, sign) for award, _ in held)], most_out)
                energy = [(award, use * max(reserve.response_minutes, day.minutes) / 60) for award, reserve in held]
                self._within(unit.min_mwh - first, gained + energy, unit.capacity_mwh - first)
            self.injected[t, unit.bus] += net
            stored = self._variable(0, None, -unit.end_value / day.hours * (t == len(day) - 1))
            self._within(-first, [*gained, (stored, -1)], -first)
            self.rules.quantities[t, f"{unit.name}.mw"] += net
            self.rules.quantities[t, f"{unit.name}.stored_mwh"].append((stored, 1))
        if unit.final_mwh is not None:
            missed = self._variable(0, None, self.case.target_penalty / day.hours)
            self._within(unit.final_mwh - first, [*gained, (missed, 1)], math.inf)

    def _loads(self, t):
        for d, load in enumerate(self.case.loads):
            mw = self.day.load_mw[t, d]
            if self.case.bids(load):
                terms = [(self._variable(0, mw, -self.day.load_bid[t, d]), -1)]
            else:
                terms = [(self._variable(0, mw, self.case.value_of_lost_load), 1), (self._variable(mw, mw), -1)]
            self.injected[t, load.bus] += terms
            self.rules.quantities[t, f"{load.name}.mw"] += terms

    def _prices(self, t):
        markets = [(self.injected[t, bus], price) for bus, price in zip(self.case.bus_names, self.lmp[t], strict=True)]
        markets += [(self.awarded[t, r], price) for r, price in enumerate(self.reserve_prices[t])]
        for terms, price in markets:
            for variable, factor in terms:
                self.costs[variable] -= price * factor

    def _system(self, t):
        case, day = self.case, self.day
        in_service = [line for line, online in zip(case.lines, day.line_online[t], strict=True) if online]
        flow = self._flows(in_service)
        for line in in_service:
            limit = day.line_limit_mw[t, case.lines.index(line)]
            self._within(-limit, [(flow[line.name], 1)], limit, case.overload_penalty)
        self._contingencies(t, in_service, flow)
        flow |= {link.name: self._link(t, k, link) for k, link in enumerate(case.links)}
        for branch in (*in_service, *case.links):
            self.injected[t, branch.from_bus].append((flow[branch.name], -1))
            self.injected[t, branch.to_bus].append((flow[branch.name], 1))
            self.rules.quantities[t, f"{branch.name}.mw"].append((flow[branch.name], 1))
            if case.losses and self.rules.value(branch, "online", t, 1):
                self._losses(t, branch, flow[branch.name])
        for k, interface in enumerate(case.interfaces):
            terms = [(flow[name], weight) for name, weight in interface.lines.items() if name in flow]
            self._within(day.interface_min_mw[t, k], terms, day.interface_max_mw[t, k], case.overload_penalty)
        for bus in case.bus_names:
            self._within(0, [*self.injected[t, bus], (self._variable(0, None, case.surplus_penalty), -1)], 0)
        for r, reserve in enumerate(case.reserves):
            self.rules.require(reserve, t, [reserve.name], day.requirement_mw[t, r])

    def _losses(self, t, branch, flow):
        """At the receiving end, each direction's part of the flow has a loss of its own."""
        parts = [(flow, {branch.from_bus: 0.5, branch.to_bus: 0.5})]
        if self.case.losses_at == "receiving":
            out, back = self._variable(0, None), self._variable(None, 0)
            self._within(0, [(flow, 1), (out, -1), (back, -1)], 0)
            parts = [(out, {branch.to_bus: 1}), (back, {branch.from_bus: 1})]
            self.directions += [(out, back)] * bool(branch.loss_curve or branch.resistance)
        idle = 0
        if branch.loss_curve:
            idle = np.interp(0, *np.array(branch.loss_curve).T)
            for bus in (branch.from_bus, branch.to_bus):
                self.injected[t, bus].append((self._variable(idle, idle), -0.5))
        for mw, shares in parts if branch.loss_curve or branch.resistance else ():
            loss, lines = self._variable(0, None), []
            for (left, low), (right, high) in pairwise(branch.loss_curve or ()):
                slope = (high - low) / (right - left)
                lines.append((slope, low - slope * left - idle))
                self._within(lines[-1][1], [(loss, 1), (mw, -slope)], math.inf)
            if lines:
                self.curves.append((mw, loss, lines))
            else:
                self.parabolas.append((mw, loss, branch.resistance / 100))
            for bus, share in shares.items():
                self.injected[t, bus].append((loss, -share))

    def _flows(self, lines):
        angle = {bus: self._variable(None, None) for bus in self.case.bus_names}
        flow = {line.name: self._variable(None, None) for line in lines}
        for line in lines:
            shift = 100 * np.radians(line.shift_degrees)
            terms = [(angle[line.from_bus], 1), (angle[line.to_bus], -1), (flow[line.name], -line.reactance)]
            self._within(shift, terms, shift)
        return flow

    def _link(self, t, k, link):
        day = self.day
        flow = self._variable(day.link_min_mw[t, k], day.link_max_mw[t, k])
        out, back = (self._variable(0, 1e4, day.link_price[t, k]) for _ in range(2))
        self._within(0, [(flow, 1), (out, -1), (back, 1)], 0)
        self.injected[t, link.to_bus].append((out, -link.loss_share))
        self.injected[t, link.from_bus].append((back, -link.loss_share))
        self.two_ways += [(out, back)] * bool(link.loss_share)
        return flow

    def _contingencies(self, t, in_service, before):
        """For each, a second network that must take the same power from every bus."""
        case, overload = self.case, {}
        listed = (
            [[line.name] for line in case.lines]
            if case.contingencies == "lines"
            else [each.lines for each in case.contingencies]
        )
        for lost in listed:
            remaining = [line for line in in_service if line.name not in lost]
            if remaining == in_service or self._islands(remaining) > self._islands(in_service):
                continue
            after = self._flows(remaining)
            for bus in case.bus_names:
                leaving = [(line.name, (line.from_bus == bus) - (line.to_bus == bus)) for line in in_service]
                terms = [(before[name], sign) for name, sign in leaving]
                self._within(0, terms + [(after[name], -sign) for name, sign in leaving if name in after], 0)
            for line in remaining:
                if line.name not in overload:
                    overload[line.name] = self._variable(0, None, case.overload_penalty)
                for sign in (1, -1):
                    terms = [(after[line.name], sign), (overload[line.name], -1)]
                    self._within(-math.inf, terms, self.day.line_emergency_mw[t, case.lines.index(line)])

    def _islands(self, lines):
        buses = self.case.bus_names
        joined = np.zeros((len(buses), len(buses)))
        for line in lines:
            joined[buses.index(line.from_bus), buses.index(line.to_bus)] = 1
        return connected_components(joined, directed=False)[0]
