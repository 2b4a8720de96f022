"""Drawn markets with many features on at once, and all that must hold of them."""

import copy
import random
from unittest.mock import patch

import polars as pl

from clearing import compare, load_case
from clearing.market import recommitting
from clearing.run.options import METHOD_NAMES
from tests.support.cases import clear, random_case
from tests.support.chains import chained
from tests.support.fleets import commitment_fields, is_valid, reserve_products
from tests.support.grids import on_a_real_grid
from tests.support.rules import with_curves, with_rules
from tests.support.tables import assert_close, assert_verifies
from tests.support.updates import live

RULES = ("restricted", "relaxed", "convex-hull")
DOLLARS = 0.02


def _outage(draw, count):
    """One stretch, or scattered intervals."""
    first = draw.randrange(count)
    stretch = [int(not first <= t < first + draw.choice([1, 2, count])) for t in range(count)]
    return draw.choice([stretch, stretch, [int(draw.random() < 0.7) for _ in range(count)]])


def _with_availability(draw, case, unit):
    """Outages and derates: planned, cancelled or a surprise, and stated by `online` or by `max_mw`."""
    name, most, count = unit["name"], unit["max_mw"], case["intervals"]
    for series in (case["forecast"], case["actual"]):
        for field in ("online", "max_mw"):
            series.pop(f"{name}.{field}", None)
        low = draw.choice([0, 0, unit["min_mw"] / 2, max(most / 2, unit["min_mw"])])
        if series is case["forecast"] and not unit["committable"] and low < unit["min_mw"]:
            low = 0
        if draw.random() < 0.25:
            series[f"{name}.online"] = _outage(draw, count)
        if draw.random() < 0.25 and any(outage := _outage(draw, count)):
            series[f"{name}.max_mw"] = [most if is_in else low for is_in in outage]
        if draw.random() < 0.15:
            series[f"{name}.must_run"] = [1 - is_in for is_in in _outage(draw, count)]
    if f"{name}.online" in case["forecast"] and draw.random() < 0.3:
        case["actual"][f"{name}.online"] = [1] * count


def _drawn(draw):
    seed = draw.randrange(2**31)
    case = random_case(seed, errors=True, rough=True, intervals=draw.choice([4, 4, 6]))
    if draw.random() < 0.35:
        case = on_a_real_grid(case, seed, losses=draw.random() < 0.4, surprises=True) | {
            "offers": [],
            "actual_offers": [],
        }
    for unit in (unit for unit in case["generators"] if unit["name"].startswith("g")):
        unit.pop("initial_mw", None)
        unit |= commitment_fields(draw, unit["max_mw"], case["interval_minutes"] / 60)
        unit["committable"] = draw.random() < 0.8
        if unit.get("initial_mw") and draw.random() < 0.1:
            unit["initial_mw"] = 1.25 * unit["max_mw"]
        _with_availability(draw, case, unit)
    for unit in case["storage"]:
        unit["one_way"] = draw.random() < 0.3
        unit |= draw.choice([{}, {}, {"inflow_mw": 3}, {"self_discharge": 0.05}, {"final_mwh": 40, "charge_mw": 5}])
    case["reserves"] = reserve_products(draw, [unit["name"] for unit in case["generators"] + case["storage"]])
    if draw.random() < 0.4:
        case = chained(case, draw.choice([1, 2, 2, 3, 3]), draw.choice([0, 0, 1, 20]))
    return case


def as_one_day(case):
    return {key: value for key, value in case.items() if key not in ("forward_hours", "look_ahead_hours")}


def market(seed, has_rules=False):
    """A valid case, and the options to clear it with. Only without `has_rules` can the releases read it."""
    draw = random.Random(seed)
    case = _drawn(draw)
    while not is_valid(as_one_day(case)):
        case = _drawn(draw)
    if has_rules:
        case = with_labels(with_rules(with_curves(case, seed) if case.get("losses") else case, seed), seed)
    options = {
        "method": [draw.choice(["coordinated", *METHOD_NAMES])],
        "window": draw.randint(1, 4),
        "pricing": draw.choice(RULES),
        "foresight": draw.choice(["actual", "persistence"]),
        "gap": 0,
    }
    return case, options | draw.choice([{}, {}, {"replan_above": 5}, {"carry_error": 60}])


def objective(totals):
    return totals["cost"] + totals["penalty_cost"] - totals.get("end_value", 0)


def sees_to_the_end(case):
    hours = case["intervals"] * case["interval_minutes"] / 60
    return case.get("forward_hours", hours) + case.get("look_ahead_hours", 0) >= hours


def has_local_optima(case, results):
    """With losses, a negative price makes the problem non-convex."""
    return case.get("losses") and min(results.prices["lmp"].min(), results.forward_prices["lmp"].min()) < 0


def check_any_market(seed, folder):
    """Two in three have rules of their own."""
    check_market(seed, folder, has_rules=seed % 3 != 1)


def check_market(seed, folder, has_rules=False):
    case, options = market(seed, has_rules)
    draw = random.Random(seed)
    # A third are recommitted as a large case is.
    with patch.object(recommitting, "SEARCHED_UP_TO", recommitting.SEARCHED_UP_TO * (seed % 3 > 0)):
        results = clear(case, yardstick=True, **options)
        assert_verifies(results, folder)
        check_yardstick(case, results)
        check_money(case, results)
        check_scarcity(case, results)
        check_causality(case, options, results, draw)
        if "forward_hours" in case:
            check_days(case, results)
        if has_rules and seed % 5 == 0:
            check_outages(case, options, folder, draw)
        if seed % 8 == 0:
            check_live(case, options, folder, draw)


def with_labels(case, seed):
    """Zones, which some buses lack and some have no load, and owners."""
    draw = random.Random(seed)
    for table, field in (("buses", "zone"), ("generators", "owner"), ("storage", "owner"), ("loads", "owner")):
        case[table] = [each | draw.choice([{}, {field: "1"}, {field: "2"}]) for each in case[table]]
    return case


def check_outages(case, options, folder, draw):
    """Of a variant with outage rates: its sweep verifies, and a comparison's parts add up."""
    rates = {
        table: [
            {"name": each["name"], "forced_outage_rate": draw.choice([0.1, 0.5]), "repair_hours": draw.choice([0.1, 2])}
            for each in case[table]
        ]
        for table in ("generators", "links")
    }
    variant = load_case(case).added(**rates)
    results = clear(variant, scenarios=2, outages=True, renewable_error="normal:0.3:0.5:0.5", **options)
    assert_verifies(results, folder)
    table = compare({"base": results}).table
    sums = [table.filter(measure=measure)["mean"].sum() for measure in ("net_profit", "group_profit")]
    assert_close(sums, (results.bills["total"] - results.settlement["cost"]).sum() / 2, DOLLARS)


def check_live(case, options, folder, draw):
    """An outage that an update brings reaches the forward markets that have not closed, and real time."""
    first = draw.randint(2, case["intervals"])
    outage = {"name": "g0", "from": first, "until": first + draw.choice([1, 2, 9])}
    own = {name: options[name] for name in ("method", "pricing", "foresight")}
    assert_verifies(live(case, (draw.randrange(first), {"outages": [outage]}), window=options["window"], **own), folder)


def check_yardstick(case, results):
    if sees_to_the_end(case) and not has_local_optima(case, results):
        least = objective(results.summary["perfect_information"][0])
        slack = DOLLARS + abs(least) * (1e-4 if case.get("losses") else 1e-7)
        assert min(map(objective, results.summary["results"])) >= least - slack


def check_money(case, results):
    """A unit whose availability was as forecast followed every instruction, so it is left with no loss."""
    followed = [
        unit["name"]
        for unit in case["generators"]
        if unit.get("committable") and not {f"{unit['name']}.online", f"{unit['name']}.max_mw"} & case["actual"].keys()
    ]
    settlement = results.settlement
    left = settlement.filter(pl.col("resource").is_in(followed))
    assert (left["profit"] + left["make_whole"] >= -DOLLARS).all()
    assert (settlement["loc"] >= 0).all()
    # TLMP does not pay for inflow that could have been kept to the end.
    spilling = [unit["name"] for unit in case["storage"] if unit.get("inflow_mw") and unit.get("end_value")]
    under_tlmp = settlement.filter(pl.col("method").str.ends_with("tlmp"), ~pl.col("resource").is_in(spilling))
    assert_close(under_tlmp["loc"], 0, 5 * DOLLARS)


def check_scarcity(case, results):
    """Shed load is priced at its value, and storage burns energy only at a negative price."""
    buses = {each["name"]: each["bus"] for each in case["loads"] + case["storage"]}
    for prefix, keys in (("", ["method", "interval", "bus"]), ("forward_", ["interval", "bus"])):
        found = results[f"{prefix}violations"].with_columns(bus=pl.col("element").replace(buses))
        priced = found.join(results[f"{prefix}prices"], on=keys)
        burns = priced.filter(kind="charging_while_discharging")
        assert (burns["lmp"] < 0).all()
        assert not set(burns["element"]) & {unit["name"] for unit in case["storage"] if unit["one_way"]}
        if not prefix:
            charged = [term.removesuffix(".mw") for each in case.get("constraints", []) for term in each["terms"]]
            assert (priced.filter(~pl.col("element").is_in(charged), kind="unserved")["lmp"] > 10_000 - 1e-3).all()


def check_causality(case, options, results, draw):
    """Actual values that a window cannot see change nothing that it does."""
    unseen = draw.randrange(1, case["intervals"])
    other = copy.deepcopy(case)
    for unit in (unit for unit in case["generators"] if unit["name"].startswith("g")):
        for field, usual in (("online", 1), ("max_mw", unit["max_mw"])):
            column = f"{unit['name']}.{field}"
            was = case["actual"].get(column, case["forecast"].get(column, [usual] * case["intervals"]))
            other["actual"][column] = was[:unseen] + [draw.choice([0, usual, usual]) for _ in was[unseen:]]
    other["actual"]["d0.mw"][unseen:] = [1.5 * mw for mw in case["actual"]["d0.mw"][unseen:]]
    changed = clear(other, **options)
    sight = 1 if options["foresight"] == "persistence" else options["window"]
    for table, value in (("dispatch", "mw"), ("prices", "lmp"), ("windows", "replanned")):
        before = (run[table].filter(pl.col("interval") + sight - 1 <= unseen)[value] for run in (results, changed))
        assert_close(*(values.to_numpy() for values in before))


def check_days(case, results):
    """Days that see to the end cost what one long day does. Shorter sight passes no more of a unit's own limits."""
    long = clear(as_one_day(case), forward_only=True, gap=0)
    is_daily = any(each["over"] == "day" for each in case.get("constraints", []))
    has_end_values = any(unit.get("end_value") for unit in case["storage"])
    if sees_to_the_end(case) and not (case.get("losses") or is_daily or has_end_values):
        cost = objective(long.summary["forward"])
        assert_close(objective(results.summary["forward"]), cost, DOLLARS + 1e-7 * abs(cost))
    for kind in ("ramp", "energy_limit"):
        amounts = [run.forward_violations.filter(kind=kind)["amount"].sum() for run in (results, long)]
        assert amounts[0] <= amounts[1] + 1e-4, kind
