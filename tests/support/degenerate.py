"""Markets drawn to be full of ties: whole numbers, zeros, loads at a limit, empty islands, hourly series and trips."""

import random

# Far above anything that the offers drawn here add up to, so that a price with a penalty in it stands out.
PENALTIES = {"value_of_lost_load": 1e5, "overload_penalty": 7e4, "surplus_penalty": 5e4, "target_penalty": 3e4}
SHORTAGE_PRICE = 2e4


def degenerate_case(seed, surprises=True):
    draw = random.Random(seed)
    steps, periods = draw.choice([1, 1, 2, 3, 6]), draw.randint(1, 4)
    minutes, buses = 60 // steps, [f"b{n}" for n in range(draw.choice([1, 1, 2, 3, 4]))]
    is_hourly = steps > 1 and draw.random() < 0.6
    forecast, actual = {}, {}

    def tens(most):
        return 10 * draw.randint(0, most // 10)

    def maybe(chance, **fields):
        return fields if draw.random() < chance else {}

    def series(*values):
        count = periods if is_hourly and draw.random() < 0.8 else periods * steps
        drawn = [draw.choice(values)]
        while len(drawn) < count:
            drawn.append(drawn[-1] if draw.random() < 0.5 else draw.choice(values))
        return drawn

    def vary(column, chance, *values, in_real_time=()):
        if draw.random() < chance:
            forecast[column] = series(*values)
        if draw.random() < chance and surprises:
            actual[column] = series(*values, *in_real_time)

    def ends():
        return dict(zip(("from_bus", "to_bus"), draw.sample(buses, 2), strict=True))

    generators = []
    for n in range(draw.randint(1, 4)):
        name, most, price, ramp = f"g{n}", 20 + tens(60), tens(60) - 10, tens(30) / minutes
        unit = {"name": name, "bus": draw.choice(buses), "max_mw": most}
        unit |= maybe(0.3, offer=[[10, price], [most, price + tens(10)]]) or {"price": price}
        unit |= maybe(0.25, min_mw=10) | maybe(0.1, no_load_cost=100) | maybe(0.2, energy_limit_mwh=tens(80))
        unit |= maybe(0.5, ramp_up=ramp, ramp_down=ramp, **maybe(0.5, initial_mw=draw.choice([0, 10, most])))
        vary(f"{name}.max_mw", 0.2, most, most, 10, *[0] * ("min_mw" not in unit), in_real_time=[0])
        vary(f"{name}.online", 0.15, 1, 1, 0)
        if f"{name}.max_mw" in forecast:
            unit.pop("initial_mw", None)
        generators.append(unit)
    if draw.random() < 0.5:
        generators += [{"name": f"peak-{bus}", "bus": bus, "max_mw": 300, "price": 70} for bus in buses]

    storage = []
    for n in range(draw.choice([0, 0, 1, 2])):
        capacity = tens(30)
        unit = {"name": f"s{n}", "bus": draw.choice(buses), "charge_mw": tens(20), "discharge_mw": tens(20)}
        unit |= {"capacity_mwh": capacity, "initial_mwh": tens(capacity), **maybe(0.5, final_mwh=tens(capacity))}
        storage.append(unit | maybe(0.3, charge_efficiency=0.5) | maybe(0.4, offer_price=10))
        vary(f"s{n}.discharge_mw", 0.1, 0, 10)

    loads = [{"name": f"d{n}", "bus": draw.choice(buses), "mw": tens(40)} for n in range(draw.randint(1, 2))]
    for load in loads:
        local = [unit for unit in generators if unit["bus"] == load["bus"]] or generators
        limits = [sum(unit.get(field, 0) for unit in local) for field in ("max_mw", "min_mw")]
        vary(f"{load['name']}.mw", 0.7, 0, 10, 20, 30, local[0]["max_mw"], *(mw for mw in limits if mw < 300))
    loads += [{"name": "bid", "bus": draw.choice(buses), "mw": tens(20), "bid_price": tens(60)}] * (draw.random() < 0.3)

    providers = [unit["name"] for unit in generators + storage]
    reserves = [
        {
            "name": f"r{n}",
            "direction": draw.choice(["up", "up", "down"]),
            "requirement_mw": tens(20),
            "response_minutes": draw.choice([minutes, 60]),
            "providers": draw.sample(providers, draw.randint(0, len(providers))),
            "shortage_price": SHORTAGE_PRICE,
        }
        for n in range(draw.choice([0, 0, 1, 2]))
    ]
    lines = [
        {"name": f"l{n}", **ends(), "reactance": 0.1, **maybe(0.7, limit_mw=tens(40))}
        for n in range(draw.randint(0, len(buses)) if buses[1:] else 0)
    ]
    links = [
        {"name": f"k{n}", **ends(), "max_mw": 20, **maybe(0.3, min_mw=tens(10))}
        for n in range(draw.choice([0, 0, 1, 2]) if buses[1:] else 0)
    ]
    for reserve in reserves:
        vary(f"{reserve['name']}.requirement_mw", 0.4, 0, 10, 20)
    for line in lines:
        vary(f"{line['name']}.limit_mw", 0.15, 0, 10, 30)
    for link in links:
        vary(f"{link['name']}.max_mw", 0.2, 10, 20, in_real_time=[0])

    for unit in storage:
        unit |= maybe(0.3, self_discharge=0.5) | maybe(0.3, min_mwh=min(10, unit["initial_mwh"]))
        vary(f"{unit['name']}.inflow_mw", 0.4, 0, 10, 30)

    case = {"name": f"degenerate-{seed}", "interval_minutes": minutes, "intervals": periods * steps, **PENALTIES}
    case |= {"buses": [{"name": bus} for bus in buses], "lines": lines, "links": links, "generators": generators}
    case |= {"storage": storage, "loads": loads, "reserves": reserves, "forecast": forecast, "actual": actual}
    return case | maybe(is_hourly, forward_minutes=60)
