"""Commitment by listing every on/off sequence, written apart from the product and solved by SciPy. One bus.

Each sequence of each unit has a weight, and its own copy of the unit's dispatch. Whole weights give the least cost, and
fractional ones give that of the convex hulls.
"""

import itertools
import math
from collections import defaultdict

from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from clearing import load_case
from tests.support.rules import StatedRules


def cost_of_switching(unit, sequence, hours):
    """None if the sequence breaks a minimum time."""
    before = unit.get("initial_hours") or (math.inf if unit.get("initial_mw") else -math.inf)
    steps = unit.get("start_cost", 0)
    steps = steps if isinstance(steps, list) else [[0, steps]]
    is_on, lasted, cost = before > 0, abs(before), 0
    for state in sequence:
        if state != is_on:
            if lasted < unit.get("min_up_hours" if is_on else "min_down_hours", 0) - 1e-9:
                return None
            reached = [dollars for offline, dollars in steps if offline <= lasted + 1e-9] or [steps[0][1]]
            cost += unit.get("stop_cost", 0) if is_on else reached[-1]
            is_on, lasted = state, 0
        lasted += hours
    return cost


class EverySequence:
    """With `prices`, by product and interval, the units trade at those and the system's rows are gone."""

    def __init__(self, case, prices=None):
        self.case, self.count, self.minutes = case, case["intervals"], case["interval_minutes"]
        self.costs, self.bounds, self.weights, self.rows = [], [], [], []
        self.rules = StatedRules(load_case(case), lambda low, high, cost: self._variable(cost, high, low), self._within)
        self.traded, self.reserves = defaultdict(list), case.get("reserves", [])
        for unit in case["generators"]:
            listed = itertools.product([False, True], repeat=self.count)
            weights = [
                self._copy(unit, each) for each in (listed if unit.get("committable") else [[True] * self.count])
            ]
            self.rows.append((1, [(weight, 1) for weight in weights if weight is not None], 1))
        for t in range(self.count):
            self._system(t) if prices is None else self._trade(t, prices)
        self.rules.constrain()

    def least_cost(self, is_integer=True):
        entries = [(row, *term) for row, (_, terms, _) in enumerate(self.rows) for term in terms]
        rows, variables, factors = zip(*entries, strict=True)
        matrix = coo_array((factors, (rows, variables)), shape=(len(self.rows), len(self.costs)))
        within = LinearConstraint(matrix, [row[0] for row in self.rows], [row[2] for row in self.rows])
        whole = [is_integer and variable in self.weights for variable in range(len(self.costs))]
        options = {"mip_rel_gap": 0, "presolve": False}
        solved = milp(
            self.costs,
            constraints=within,
            bounds=Bounds(*zip(*self.bounds, strict=True)),
            integrality=whole,
            options=options,
        )
        assert solved.status == 0
        return solved.fun * self.minutes / 60

    def _variable(self, cost, most=math.inf, least=0):
        self.costs.append(cost)
        self.bounds.append((least, most))
        return len(self.costs) - 1

    def _within(self, low, terms, high, penalty=None):
        passed = [(self._variable(penalty), sign) for sign in (1, -1) if penalty]
        self.rows.append((low, terms + passed, high))

    def _series(self, element, field, default):
        return self.case["forecast"].get(f"{element['name']}.{field}", [element.get(field, default)] * self.count)

    def _satisfied(self, reserve):
        others = [other for other in self.reserves if other["name"] in reserve.get("counts_toward", [])]
        return {reserve["name"]}.union(*map(self._satisfied, others))

    def _copy(self, unit, sequence):
        hours, least, committable = self.minutes / 60, unit.get("min_mw", 0), unit.get("committable")
        switching = cost_of_switching(unit, sequence, hours) if committable else 0
        rules = zip(self._series(unit, "must_run", 0), sequence, self._series(unit, "online", 1), strict=True)
        up, down = (unit.get(f"ramp_{way}", math.inf) * self.minutes for way in ("up", "down"))
        first, last = unit.get("start_mw", max(up, least)), unit.get("stop_mw", max(down, least))
        initial = unit.get("initial_mw")
        if switching is None or not all(low <= on <= high for low, on, high in rules):
            return None
        if not sequence[0] and (initial or 0) > last:
            return None
        weight = self._variable(switching / hours + unit.get("no_load_cost", 0) * sum(sequence), 1)
        self.weights.append(weight)

        def at_most(terms, limit):
            if limit < math.inf:
                self.rows.append((-math.inf, [*terms, (weight, -limit)], 0))

        was_on = not committable or unit.get("initial_hours", initial or 0) > 0
        before = None if initial is None else [(weight, initial)]
        for t, is_on in enumerate(sequence):
            most, mw, end = self._series(unit, "max_mw", 0)[t] * self._series(unit, "online", 1)[t], [], 0
            for up_to, price in unit.get("offer", [[math.inf, unit.get("price", 0)]]) * is_on:
                mw.append((self._variable(price), 1))
                at_most(mw[-1:], up_to - end)
                end = up_to
            self.traded["energy", t] += mw
            self.rules.quantities[t, f"{unit['name']}.mw"] += mw
            if is_on:
                self.rules.burn(self.rules.case.generators[self.case["generators"].index(unit)], t, mw, [(weight, 1)])
            held = {way: self._awards(unit, t, way, is_on, at_most) for way in ("up", "down")}
            shared = {way: [term for term, r in held[way] if r.get("shares_ramp")] for way in held}
            at_most([*mw, *(term for term, _ in held["up"])], most)
            if is_on:
                at_most([*_negated(mw), *(term for term, _ in held["down"])], -least)
                at_most([*mw, *shared["up"]], math.inf if was_on else first)
                at_most([*mw, *shared["up"]], math.inf if t + 1 == self.count or sequence[t + 1] else last)
                if was_on and before is not None:
                    at_most([*mw, *_negated(before), *shared["up"]], up)
                    at_most([*before, *_negated(mw), *shared["down"]], down)
            was_on, before = is_on, mw
        return weight

    def _awards(self, unit, t, way, is_on, at_most):
        held = []
        for reserve in self.reserves:
            may_be_off = reserve.get("offline") and unit.get("start_minutes", math.inf) <= reserve["response_minutes"]
            is_needed = any(
                r["requirement_mw"] or r.get("covers") for r in self.reserves if r["name"] in self._satisfied(reserve)
            )
            if (
                reserve["direction"] == way
                and unit["name"] in reserve["providers"]
                and (is_on or may_be_off)
                and is_needed
            ):
                held.append(((self._variable(reserve.get("offers", {}).get(unit["name"], 0)), 1), reserve))
                self.traded[reserve["name"], t].append(held[-1][0])
                self.rules.quantities[t, f"{unit['name']}.{reserve['name']}"].append(held[-1][0])
        for _, reserve in held:
            due = [term for term, other in held if other["response_minutes"] <= reserve["response_minutes"]]
            at_most(due, unit.get(f"ramp_{way}", math.inf) * reserve["response_minutes"])
        return held

    def _system(self, t):
        load = self.case["forecast"]["Town.mw"][t]
        missed = [
            (self._variable(self.case["value_of_lost_load"], load), 1),
            (self._variable(self.case["surplus_penalty"]), -1),
        ]
        self.rows.append((load, [*self.traded["energy", t], *missed], load))
        self.rules.quantities[t, "Town.mw"] += [missed[0], (self._variable(0, load, load), -1)]
        for reserve in self.rules.case.reserves:
            counted = [r["name"] for r in self.reserves if reserve.name in self._satisfied(r)]
            self.rules.require(reserve, t, counted, reserve.requirement_mw)

    def _trade(self, t, prices):
        for product, by_interval in prices.items():
            for variable, _ in self.traded[product, t]:
                self.costs[variable] -= by_interval[t]


def _negated(terms):
    return [(variable, -factor) for variable, factor in terms]
