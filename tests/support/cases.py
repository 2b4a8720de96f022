"""Small cases, written out or drawn at random."""

import json
import random

from hypothesis import strategies as st

import clearing
from clearing.api import InMemory, Results
from clearing.run.local import clear_locally
from clearing.run.preparing import prepare_request

TWO_BUSES = {"buses": [{"name": "west"}, {"name": "east"}], "loads": [{"name": "Town", "bus": "east"}]}


def two_units(load, a=None, **more):
    """A offers 100 MW at $10 and B 100 MW at $50, by the hour, to one town."""
    generators = [{"name": "A", "max_mw": 100, "price": 10} | (a or {}), {"name": "B", "max_mw": 100, "price": 50}]
    case = {"name": "two-units", "interval_minutes": 60, "intervals": len(load), "generators": generators}
    return case | {"loads": [{"name": "Town"}]} | more | {"forecast": {"Town.mw": load} | more.get("forecast", {})}


def battery(**more):
    return {"name": "S", "charge_mw": 10, "discharge_mw": 10, "capacity_mwh": 10, "initial_mwh": 0} | more


def across(load, **more):
    case = two_units(load, a={"bus": "west"}, **TWO_BUSES | more)
    case["generators"][1]["bus"] = "east"
    return case


def line(name, **more):
    return {"name": name, "from_bus": "west", "to_bus": "east", "reactance": 0.1} | more


def spin(mw, providers, **more):
    product = {"name": "spin", "direction": "up", "requirement_mw": mw, "response_minutes": 10, "shortage_price": 700}
    return product | {"providers": providers} | more


def clear(document, **options):
    """In this process, a sweep too."""
    if options.keys() & {"scenarios", "outages", "load_error", "renewable_error", "renewable_kind"}:
        return Results(InMemory(clear_locally(prepare_request(document, options))))
    return clearing.clear_day(clearing.load_case(document), **options)


def saved(document, path):
    path.write_text(json.dumps(document))
    return path


def random_case(seed, errors=False, extras=True, rough=False, intervals=None):
    """A network of up to five buses. Round numbers make ties.

    `extras` adds reserves, a link and an interface. `rough` adds shortages, trips, commitments and hourly forwards.
    """
    draw = random.Random(seed)
    count = intervals or draw.choice([2, 4, 6])
    buses = [f"b{n}" for n in range(draw.randint(1, 5))]

    def value(low, high):
        return draw.choice([draw.uniform(low, high), low + (high - low) * draw.randint(0, 4) / 4])

    def series(low, high):
        return [value(low, high) for _ in range(count)]

    def maybe(chance, **fields):
        return fields if draw.random() < chance else {}

    def ends():
        return dict(zip(("from_bus", "to_bus"), draw.sample(buses, 2), strict=True))

    pairs = [
        {"from_bus": draw.choice(buses[:n]), "to_bus": buses[n]} for n in range(1, len(buses)) if draw.random() < 0.93
    ]
    pairs += [ends() for _ in range(draw.randint(0, 2) if buses[1:] else 0)]
    lines = [
        {
            "name": f"l{n}",
            **pair,
            "reactance": value(0.05, 0.25),
            **maybe(0.7, limit_mw=value(20, 80)),
            **maybe(0.1, shift_degrees=1),
        }
        for n, pair in enumerate(pairs)
    ]
    generators = [{"name": f"peak-{bus}", "bus": bus, "max_mw": 30 if rough else 400, "price": 200} for bus in buses]
    for n in range(draw.randint(1, 4)):
        most, price = value(40, 120), value(10, 50)
        offer = draw.choice([{"price": price}, {"offer": [[most / 2, price], [most, price + value(0, 20)]]}])
        ramps = maybe(0.7, ramp_up=value(0.1, 0.9), ramp_down=value(0.1, 0.9), **maybe(0.5, initial_mw=most / 4))
        extra = maybe(0.3, energy_limit_mwh=value(10, 200)) | maybe(0.3 * rough, min_mw=most / 4, no_load_cost=50)
        generators.append({"name": f"g{n}", "bus": draw.choice(buses), "max_mw": most, **offer, **ramps, **extra})
    generators.append({"name": "wind", "bus": draw.choice(buses), "max_mw": 60, "price": draw.choice([0, -5])})
    storage = [
        {
            **battery(
                name=f"s{n}", bus=draw.choice(buses), charge_mw=value(10, 30), capacity_mwh=40, initial_mwh=value(0, 40)
            ),
            **maybe(0.5, final_mwh=value(0, 20)),
            **maybe(0.6, charge_efficiency=0.9, discharge_efficiency=0.8),
            **maybe(0.6, offer_price=value(1, 5)),
        }
        for n in range(draw.randint(0, 2))
    ]
    loads = [{"name": f"d{n}", "bus": draw.choice(buses)} for n in range(draw.randint(1, 3))]
    forecast = {f"{load['name']}.mw": series(20, 100) for load in loads} | {"wind.max_mw": series(0, 60)}
    loads += [{"name": "bid", "bus": draw.choice(buses), "mw": 20, "bid_price": value(20, 60)}] * draw.randint(0, 1)
    if storage and draw.random() < 0.3:
        forecast["s0.charge_mw"] = series(0, 20)
    case = {"name": f"random-{seed}", "interval_minutes": draw.choice([15, 30, 60]), "intervals": count}
    case |= {"buses": [{"name": bus} for bus in buses], "lines": lines, "generators": generators, "storage": storage}
    case |= {"loads": loads, "forecast": forecast}
    if extras:
        providers = [unit["name"] for unit in generators + storage]
        case["reserves"] = [
            {
                "name": f"r{n}",
                "direction": draw.choice(["up", "up", "down"]),
                "requirement_mw": value(0, 20),
                "response_minutes": draw.choice([10, 30]),
                "providers": draw.sample(providers, draw.randint(1, len(providers))),
                "shortage_price": 300,
            }
            for n in range(draw.randint(0, 3))
        ]
        case["links"] = [{"name": "dc", **ends(), "min_mw": -10, "max_mw": value(5, 25)}] if buses[1:] else []
        weights = {line["name"]: draw.choice([1, -1, 0.5]) for line in lines[:2]}
        case["interfaces"] = [
            {"name": "cut", "lines": weights, "min_mw": -value(20, 60), "max_mw": value(20, 60)}
        ] * bool(lines)
    if errors:
        case["actual"] = {name: [mw * draw.uniform(0.7, 1.3) for mw in values] for name, values in forecast.items()}
    if rough:
        most = generators[len(buses)]["max_mw"]
        forecast |= maybe(0.5, **{"g0.online": [int(draw.random() < 0.7) for _ in range(count)]})
        if errors:
            case["actual"] |= maybe(
                0.5, **{"g0.max_mw": [draw.choice([most, most, most / 2, 0]) for _ in range(count)]}
            )
        case |= maybe(0.3, forward_minutes=2 * case["interval_minutes"])
    return case


seeds = st.integers(0, 2**31)
windows = st.integers(1, 4)


def with_peaker(load, peaker=None, **more):
    """A offers 100 MW at $10. P is committable: 20 to 50 MW at $30, $100 an hour online, and $500 a start."""
    unit = {"name": "P", "committable": True, "min_mw": 20, "max_mw": 50, "price": 30, "no_load_cost": 100}
    case = two_units(load, **more)
    case["generators"][1] = unit | {"start_cost": 500} | (peaker or {})
    return case
