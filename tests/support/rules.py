"""Users' own rules, drawn on top of any market; and those rules as rows of the tests' own LPs."""

import copy
import math
import random
from collections import defaultdict

FUELS = [{"name": "coal", "price": 2, "co2": 0.1}, {"name": "gas", "price": 4, "co2": 0.05}, {"name": "straw"}]


def with_rules(case, seed):
    """Fuels, reserve rules, end values, variables and constraints. Limits of 0 and equal limits are common."""
    case, draw = copy.deepcopy(case), random.Random(f"rules {seed}")
    _add_fuels(case, draw)
    for reserve in case.get("reserves", []):
        if draw.random() < 0.4:
            reserve["shortage_price"] = [[3, draw.choice([0, 15])], [8, draw.choice([15, 80])], [9, 300]]
        if reserve["direction"] == "up" and draw.random() < 0.4:
            risks = [each["name"] for each in case["generators"] + case.get("links", [])]
            reserve["covers"] = draw.sample(risks, min(draw.randint(1, 3), len(risks)))
    for unit in case.get("storage", []):
        unit["end_value"] = draw.choice([0, 0, 30, 30, 250, -10])
    case["variables"] = [_variable(f"v{n}", draw) for n in range(draw.choice([0, 0, 1, 2]))]
    case["constraints"] = [_constraint(f"k{n}", case, draw) for n in range(draw.randint(0, 3))]
    return case


def with_curves(case, seed):
    """Some of its lines and links lose by a curve in place of their resistance."""
    case, draw = copy.deepcopy(case), random.Random(f"curves {seed}")
    chance = draw.choice([0, 0.5, 1])
    for branch in (each for each in case["lines"] + case["links"] if draw.random() < chance):
        idle, back, out = draw.choice([0, 0, 0, 0.2]), draw.choice([0, 0.01, 0.03]), draw.choice([0, 0.01, 0.03])
        points = [[-40, 60 * back], [-20, 20 * back], [0, 0], [10, 10 * out], [30, 50 * out], [40, 50 * out + 0.8]]
        branch |= {"resistance": 0, "loss_curve": [[mw, idle + lost] for mw, lost in points[draw.randint(0, 1) :]]}
    return case | {"losses": True, "losses_at": draw.choice(["both", "receiving"])}


def _add_fuels(case, draw):
    case |= {"fuels": copy.deepcopy(FUELS), "carbon_price": draw.choice([0, 0, 20])}
    for unit in (unit for unit in case["generators"] if unit.get("min_mw", 0) >= 0 and draw.random() < 0.6):
        blocks = [[(unit.get("max_mw") or 60) * share, rate] for share, rate in ((0.25, 4), (0.5, 6), (0.6, 9))]
        unit |= {"fuel": draw.choice(FUELS)["name"], "heat_rate": draw.choice([5, 8, blocks])}
        unit["no_load_heat"] = draw.choice([0, 0, 20])
    if draw.random() < 0.3:
        case["forecast"]["gas.price"] = [draw.choice([0, 2, 4]) for _ in range(case["intervals"])]


def _variable(name, draw):
    limits = draw.choice([{"price": 0}, {"price": 8}, {"max": 10, "price": -3}, {"min": -5, "max": 20, "price": 4}])
    return {"name": name} | limits


def _terms(case, over):
    """Each that the case allows, with its usual size."""
    tables = ("generators", "storage", "loads", "lines", "links")
    sizes = {f"{each['name']}.mw": 30 for table in tables for each in case.get(table, [])}
    sizes |= {f"{unit['name']}.stored_mwh": 20 for unit in case.get("storage", []) if over == "interval"}
    sizes |= {f"{name}.{each['name']}": 8 for each in case.get("reserves", []) for name in each["providers"]}
    sizes |= {f"{variable['name']}.value": 10 for variable in case["variables"]}
    burners = [unit["name"] for unit in case["generators"] if "fuel" in unit]
    for name in (*burners, "coal", "gas"):
        sizes |= {f"{name}.fuel": 200, f"{name}.co2": 15}
    return sizes


def _constraint(name, case, draw):
    over = draw.choice(["interval", "interval", "day", "case"])
    sizes = _terms(case, over)
    terms = {
        term: draw.choice([1, 1, 1, -1, 0.5, 0])
        for term in draw.sample(list(sizes), min(draw.randint(1, 3), len(sizes)))
    }
    terms |= {
        f"{variable['name']}.value": draw.choice([1, -1]) for variable in case["variables"] if draw.random() < 0.5
    }
    sides = draw.choice([["max"], ["max"], ["min"], ["min", "max"]])
    burning = [term for term in terms if term.endswith((".fuel", ".co2"))]
    if burning and any(isinstance(unit.get("heat_rate"), list) for unit in case["generators"]):
        terms, sides = terms | {term: abs(terms[term]) for term in burning}, ["max"]  # nothing may reward burning
    hours = 1 if over == "interval" else case["intervals"] * case["interval_minutes"] / 60
    usual = hours * sum(
        weight * sizes[term] * (-1 if term.startswith(("d", "Town")) else 1) for term, weight in terms.items()
    )
    limits = dict(zip(sides, sorted(usual * draw.choice([0, 0.5, 1, 1, 2]) for _ in sides), strict=True))
    if over == "interval" and sides == ["max"] and draw.random() < 0.4:
        for label in ("forecast", "actual")[: 1 + bool(case.get("actual"))]:
            case[label][f"{name}.max"] = [usual * draw.choice([0, 1, 2]) for _ in range(case["intervals"])]
    extra = draw.choice([{}, {"penalty": 60}, {"penalty": 900}])
    extra |= draw.choice([{}, {}, {"owner": case["generators"][0]["name"]}, {"owner": "Acme"}])
    return {"name": name, "terms": terms, "over": over, **limits, **extra}


class StatedRules:
    """Of a market of one day, in an LP that has `variable(low, high, cost)` and `within(low, terms, high, penalty)`.

    That LP fills `quantities`, by interval and term, with lists of (variable, factor).
    """

    def __init__(self, case, variable, within):
        self.case, self.variable, self.within = case, variable, within
        self.quantities = defaultdict(list)

    def value(self, element, field, t, unset):
        own = getattr(element, field)
        return self.case.forecast.get(f"{element.name}.{field}", [unset if own is None else own] * (t + 1))[t]

    def burn(self, unit, t, mw, online):
        """`mw` and `online` are lists of terms. The fuel lies on or above each block's line."""
        if unit.heat_rate is None:
            return
        fuel = next(fuel for fuel in self.case.fuels if fuel.name == unit.fuel)
        burnt = self.variable(0, math.inf, self.value(fuel, "price", t, 0) + self.case.carbon_price * fuel.co2)
        begins, below = 0, unit.no_load_heat
        for ends, rate in unit.heat_blocks:
            line = [*_times(mw, rate), *_times(online, below - rate * begins), (burnt, -1)]
            self.within(0 if len(unit.heat_blocks) == 1 else -math.inf, line, 0)
            begins, below = ends, below + rate * (ends - begins)
        for name in (unit.name, fuel.name):
            self.quantities[t, f"{name}.fuel"].append((burnt, 1))
            self.quantities[t, f"{name}.co2"].append((burnt, fuel.co2))

    def require(self, reserve, t, counted, least_mw):
        """`counted` has the names of the products whose awards satisfy it."""
        begins, short = 0, []
        for ends, price in reserve.shortage_steps[:-1]:
            short.append((self.variable(0, ends - begins, price), 1))
            begins = ends
        short.append((self.variable(0, math.inf, reserve.shortage_steps[-1][1]), 1))

        def awards(without=None):
            providers = (each.name for each in self.case.resources if each.name != without)
            return [
                term for name in providers for product in counted for term in self.quantities[t, f"{name}.{product}"]
            ]

        self.within(least_mw, awards() + short, math.inf)
        for name in reserve.covers:
            for sign in (1, -1) if name in [link.name for link in self.case.links] else (1,):
                self.within(0, awards(name) + short + _times(self.quantities[t, f"{name}.mw"], -sign), math.inf)

    def constrain(self):
        """Once every other quantity is there."""
        case, hours = self.case, self.case.interval_minutes / 60
        for t in range(case.intervals):
            for each in case.variables:
                bounds = (self.value(each, field, t, math.inf) for field in ("min", "max", "price"))
                self.quantities[t, f"{each.name}.value"].append((self.variable(*bounds), 1))
        for each in case.constraints:
            penalty = each.penalty or case.overload_penalty
            rates = [self._rate(each, t) for t in range(case.intervals)]
            if each.over != "interval":
                rates, penalty = [[term for rate in rates for term in _times(rate, hours)]], penalty / hours
            for t, terms in enumerate(rates):
                self.within(self.value(each, "min", t, -math.inf), terms, self.value(each, "max", t, math.inf), penalty)

    def _rate(self, constraint, t):
        return [part for term, weight in constraint.terms.items() for part in _times(self.quantities[t, term], weight)]


def _times(terms, factor):
    return [(variable, own * factor) for variable, own in terms]
