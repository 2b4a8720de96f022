"""Drawn markets with committable units. Zeros, twins and empty lists are common on purpose."""

import random

from hypothesis import strategies as st

from clearing import InputError, load_case
from tests.support.cases import random_case, seeds
from tests.support.grids import on_a_real_grid


def commitment_fields(draw, most, hours):
    def maybe(chance, **fields):
        return fields if draw.random() < chance else {}

    least = draw.choice([0, most / 4, most / 2, most])
    hot = draw.choice([0, 100, 500])
    fields = {"committable": True, "min_mw": least, "no_load_cost": draw.choice([0, 50, 300])}
    fields["start_cost"] = draw.choice(
        [hot, [[0, hot], [2 * hours, hot + 400]], [[hours, hot], [2.5 * hours, hot + 90]]]
    )
    fields |= maybe(0.3, stop_cost=80) | maybe(0.5, start_minutes=draw.choice([0, 10, 60 * hours]))
    for name in ("min_up_hours", "min_down_hours"):
        fields |= maybe(0.6, **{name: hours * draw.choice([1, 1.5, 2, 3, 9])})
    for name in ("start_mw", "stop_mw"):
        fields |= maybe(0.5, **{name: draw.choice([least, (least + most) / 2, 2 * most])})
    output, lasted = draw.choice([least or most, most]), hours * draw.choice([0.5, 1, 2, 30])
    states = [{}, {"initial_mw": 0}, {"initial_mw": output}, {"initial_mw": output, "initial_hours": lasted}]
    return fields | draw.choice([*states, {"initial_hours": lasted}, {"initial_hours": -lasted}])


def reserve_products(draw, providers):
    reserves = []
    for n in range(draw.randint(0, 3)):
        direction, own = draw.choice(["up", "up", "down"]), draw.sample(providers, draw.randint(0, len(providers)))
        like = [other["name"] for other in reserves if other["direction"] == direction]
        reserves.append(
            {
                "name": f"r{n}",
                "direction": direction,
                "requirement_mw": draw.choice([0, 10, 30]),
                "response_minutes": draw.choice([10, 60]),
                "shortage_price": draw.choice([40, 300]),
                "providers": own,
                "counts_toward": like[-1:] * draw.randint(0, 1),
                "offline": direction == "up" and draw.random() < 0.5,
                "shares_ramp": draw.random() < 0.5,
                "offers": {name: draw.choice([0, 2, 7]) for name in own if draw.random() < 0.4},
            }
        )
    return reserves


def one_bus_fleet(seed):
    """No outage ends a run that a unit has no choice about, so every rule holds without exception."""
    draw = random.Random(seed)
    count, minutes = draw.randint(1, 5), draw.choice([30, 60])
    units, forecast = [], {"Town.mw": [draw.choice([0, 40, 80, 120, draw.uniform(0, 200)]) for _ in range(count)]}
    for n in range(draw.randint(1, 3)):
        most, price = draw.choice([40, 80]), draw.choice([0, 20, 20, draw.uniform(-5, 50)])
        unit = {"max_mw": most, **draw.choice([{"price": price}, {"offer": [[most / 2, price], [most, price + 10]]}])}
        unit |= {f"ramp_{way}": draw.choice([0, 0.25, 0.5]) for way in ("up", "down") if draw.random() < 0.6}
        unit |= commitment_fields(draw, most, minutes / 60)
        units.append((units[-1] if units and draw.random() < 0.2 else unit) | {"name": f"g{n}"})
        was_on = units[-1].get("initial_hours", units[-1].get("initial_mw", 0)) > 0
        if draw.random() < 0.3:
            field, chance = ("must_run", 0.3) if was_on or draw.random() < 0.5 else ("online", 0.7)
            forecast[f"g{n}.{field}"] = [int(draw.random() < chance) for _ in range(count)]
    units += [{"name": "Peak", "max_mw": draw.choice([0, 40, 200]), "price": 90}]
    case = {"name": f"fleet-{seed}", "interval_minutes": minutes, "intervals": count, "generators": units}
    case |= {"loads": [{"name": "Town"}], "forecast": forecast, "value_of_lost_load": 2000, "surplus_penalty": 500}
    return case | {"reserves": reserve_products(draw, [unit["name"] for unit in units])}


def rough_fleet(seed, intervals=None):
    """On a network, with storage, fuel, forecast errors, trips, derates, and perhaps losses and longer periods."""
    case, draw = random_case(seed, errors=True, rough=True, intervals=intervals), random.Random(seed)
    if draw.random() < 0.4:
        case = on_a_real_grid(case, seed, losses=draw.random() < 0.5, surprises=True) | {
            "offers": [],
            "actual_offers": [],
        }
    count, hours = case["intervals"], case["interval_minutes"] / 60
    for unit in (unit for unit in case["generators"] if unit["name"].startswith("g")):
        unit.pop("initial_mw", None)
        unit |= commitment_fields(draw, unit["max_mw"], hours) | {"committable": draw.random() < 0.85}
        for series, field, chance in (("forecast", "must_run", 0.3), ("actual", "online", 0.7)):
            if draw.random() < 0.25:
                case[series][f"{unit['name']}.{field}"] = [int(draw.random() < chance) for _ in range(count)]
    providers = [unit["name"] for unit in case["generators"] + case["storage"]]
    return case | {"reserves": reserve_products(draw, providers)}


def is_valid(case):
    """A drawn must_run may fall in an outage or a minimum down time."""
    try:
        load_case(case)
    except InputError as error:
        assert all("must_run" in problem for problem in error.problems), error.problems
        return False
    return True


def _valid(make):
    return st.builds(make, seeds).filter(is_valid)


one_bus_fleets, rough_fleets = _valid(one_bus_fleet), _valid(rough_fleet)
