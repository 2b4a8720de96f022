"""Drawn meshed grids on which losses are hard to settle, and the check that they do."""

import random

from tests.support.cases import clear
from tests.support.tables import assert_verifies

NEAR_ZERO = [0, 0, 0.001, 0.01, 0.01, 0.01, 0.02]  # $/MWh


def meshed_case(seed):
    """Meshed islands that parallel links join. Many equal offers near 0 nearly meet the load, and the rest are dear."""
    draw = random.Random(seed)
    count = draw.choice([1, 1, 2, 3])
    islands = [[f"{name}{n}" for n in range(draw.randint(3, 9))] for name in "ns"[: draw.choice([1, 2, 2])]]
    buses = [bus for island in islands for bus in island]
    lines, links = _lines(draw, islands), _links(draw, islands)
    generators, cheap_mw = _generators(draw, buses)
    loads = [{"name": f"at-{bus}", "bus": bus} for bus in draw.sample(buses, draw.randint(2, len(buses)))]
    shares = [draw.choice([1, 1, draw.uniform(0.1, 3)]) for _ in loads]
    totals = [cheap_mw * draw.choice([0.5, 1, draw.uniform(0.9, 1.02), draw.uniform(0.3, 1.4)]) for _ in range(count)]
    forecast = {
        f"{load['name']}.mw": [total * share / sum(shares) for total in totals]
        for load, share in zip(loads, shares, strict=True)
    }
    for branch in draw.sample(lines + links, draw.choice([0, 0, 1, 2])):
        forecast[f"{branch['name']}.online"] = [draw.choice([0, 1]) for _ in range(count)]
    store = {"name": "store", "bus": draw.choice(buses), "charge_mw": 30, "discharge_mw": 30, "capacity_mwh": 40}
    return {
        "name": f"mesh-{seed}",
        "interval_minutes": 30,
        "intervals": count,
        "losses": True,
        "contingencies": draw.choice([[], [], [], "lines"]),
        "buses": [{"name": bus} for bus in draw.sample(buses, len(buses))],
        "lines": lines,
        "links": links,
        "generators": generators,
        "storage": draw.choice([[], [], [store | {"initial_mwh": 20, "charge_efficiency": 0.9}]]),
        "loads": loads,
        "forecast": forecast,
        "actual": {f"{loads[0]['name']}.mw": [mw * draw.choice([1, 0.9, 1.1]) for mw in next(iter(forecast.values()))]},
    }


def _lines(draw, islands):
    ends = []
    for buses in islands:
        ends += [(draw.choice(buses[:n]), buses[n]) for n in range(1, len(buses))]
        ends += [draw.sample(buses, 2) for _ in range(draw.randint(1, len(buses)))]
    ends += draw.sample(ends, 2)
    return [
        {
            "name": f"line{n}",
            "from_bus": first,
            "to_bus": second,
            "reactance": draw.choice([0, 1e-4, 0.05, 0.1, 0.1, draw.uniform(0.01, 0.4)]),
            "resistance": draw.choice([0, 1e-5, 0.01, 0.01, draw.uniform(0, 0.04)]),
            "limit_mw": draw.choice([None, None, None, 2000, 150, 60]),
        }
        for n, (first, second) in enumerate(ends)
    ]


def _links(draw, islands):
    links, resistance = [], draw.choice([0, 0.01, 0.01, 0.03])
    ends = [draw.choice(islands[0][:2]), draw.choice(islands[-1][2:])]
    for n in range(draw.randint(2, 3)):
        first, second = draw.choice([ends, ends, ends[::-1], [islands[0][0], islands[-1][-1]]])
        link = {"name": f"link{n}", "from_bus": first, "to_bus": second, "max_mw": draw.choice([50, 300, 700])}
        links.append(link | {"resistance": resistance * draw.choice([1, 1, 0.97, 0])})
    return links


def _generators(draw, buses):
    """With the MW that they offer near 0."""
    generators, cheap_mw = [], 0
    prices = draw.choice([NEAR_ZERO, NEAR_ZERO[2:], [0.01], [0]])
    for n in range(draw.randint(5, 16)):
        cheap, dear = draw.choice([20, 50, 50, draw.uniform(1, 90)]), draw.choice([0, 10, 40])
        offer = [[cheap, draw.choice(prices)], [cheap + dear, draw.choice([5, 90, 90, 300, draw.uniform(1, 200)])]]
        unit = {"name": f"unit{n}", "bus": draw.choice(buses), "max_mw": cheap + dear, "offer": offer[: 1 + bool(dear)]}
        generators.append(unit | draw.choice([{}, {}, {}, {"ramp_up": 0.5, "ramp_down": 0.5}]))
        cheap_mw += cheap
    return generators, cheap_mw


def assert_losses_settle(document, folder):
    """Both markets settle and verify, which proves the forward dispatch optimal. The results are left in `folder`."""
    results = clear(document, window=2)
    assert not [warning for warning in results.summary["warnings"] if "did not settle" in warning]
    assert_verifies(results, folder)
    return results


def check_mesh(seed, folder):
    assert_losses_settle(meshed_case(seed), folder)
