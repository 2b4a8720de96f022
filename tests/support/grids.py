"""Drawn markets on a real grid: with contingencies, outages, lossy links, changing offers and, if asked, losses."""

import random

from hypothesis import strategies as st

from tests.support.cases import random_case, seeds
from tests.support.degenerate import degenerate_case


def on_a_real_grid(case, seed, losses, surprises):
    draw, count = random.Random(seed), case["intervals"]
    buses, lines = [bus["name"] for bus in case["buses"]], case["lines"]
    forecast, actual = case["forecast"], case.setdefault("actual", {})

    def maybe(chance, **fields):
        return fields if draw.random() < chance else {}

    def outages(name):
        for series in (forecast, actual)[: 1 + surprises]:
            series |= maybe(0.15, **{f"{name}.online": [int(draw.random() < 0.6) for _ in range(count)]})

    def curves():
        rows = []
        for unit in (unit for unit in case["generators"] if draw.random() < 0.25):
            for interval in draw.sample(range(1, count + 1), min(count, 2)):
                price, blocks = 10 * draw.randint(1, 5), draw.randint(1, 3)
                for block in range(1, blocks + 1):
                    price += draw.choice([0, 5])
                    up_to_mw = unit["max_mw"] * block / blocks
                    rows.append({"name": unit["name"], "up_to_mw": up_to_mw, "price": price, "interval": interval})
        return rows

    for n in range(draw.randint(0, 3) if buses[1:] else 0):
        ends = dict(zip(("from_bus", "to_bus"), draw.sample(buses, 2), strict=True))
        lines.append({"name": f"extra{n}", **ends, "reactance": draw.choice([0.1, 0.2]), **maybe(0.7, limit_mw=40)})
    for line in lines:
        line["resistance"] = draw.choice([0, 0.01, 0.01, draw.uniform(0, 0.08)])
        line |= maybe(0.5, emergency_mw=max(line.get("limit_mw", 0), 30) * draw.choice([1, 1.25]))
        outages(line["name"])
    for link in case["links"]:
        link |= maybe(0.5, resistance=0.02) | maybe(0.4, loss_share=0.05) | maybe(0.4, price=draw.choice([2, 10]))
        outages(link["name"])
    names = [line["name"] for line in lines]
    listed = [
        {"name": f"c{n}", "lines": draw.sample(names, draw.randint(1, min(3, len(names))))}
        for n in range(draw.randint(0, 3) if names else 0)
    ]
    offers = {"offers": curves(), "actual_offers": curves() if surprises else []}
    return case | offers | {"losses": losses, "contingencies": draw.choice(["lines", "lines", listed])}


def grid_case(seed, losses=False, surprises=False, has_ties=False):
    base = degenerate_case(seed, surprises) if has_ties else random_case(seed, errors=surprises)
    return on_a_real_grid(base, seed, losses, surprises)


def grid_cases(losses=st.booleans(), surprises=False, has_ties=st.booleans()):  # noqa: B008
    return st.builds(grid_case, seeds, losses, st.just(surprises), has_ties)
