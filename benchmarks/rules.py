"""Users' own rules: New Zealand's production prices, a cap against a carbon price, and their cost in time."""

import gzip
import json
import random
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import clearing
from benchmarks.earlier import LATEST_RELEASE, against_commit
from benchmarks.measure import SHARED, Row, case_file, measure, median_of, print_table, verdict

CONSTRAINTS, TERMS, BINDING = 500, 20, 5


def new_zealand(folder: Path) -> None:
    day = median_of(3, folder / "out", "run", case_file("rts-gmlc-0715")).seconds

    def rows() -> Iterator[list[object]]:
        for run in json.loads(gzip.decompress((SHARED / "cases" / "new-zealand-production.json.gz").read_bytes())):
            seconds = measure(folder / "out", "run", _saved(folder / "run.json", run["case"])).seconds
            results = clearing.load_results(folder / "out")
            lmp = dict(results.prices["bus", "lmp"].rows())
            gaps = np.array([abs(lmp[bus] - price) for bus, price in run["operator_lmp"].items()])
            shadow = dict(results.constraints["constraint", "shadow_price"].rows())
            reserves = max(abs(shadow[name] + price) for name, price in run["operator_reserve_prices"].items())
            found = [len(gaps), (gaps <= 0.01).sum(), f"{gaps.max():.4f}", f"{reserves:.5f}"]
            yield [run["case"]["name"], *found, f"{seconds / day:.2f}", len(results.verify())]

    gaps = ["Prices", "Within a cent", "Largest gap, $", "Largest gap in reserves, $"]
    print_table(["Run", *gaps, f"Time, in RTS-GMLC days of {day:.1f} s", "Problems in verify"], rows())


def constraints(folder: Path) -> None:
    def rows() -> Iterator[Row]:
        yield _cap_and_price()
        yield _many_constraints(folder)
        yield from against_commit(folder, LATEST_RELEASE, "with none")

    print_table(["Measure", "Target", "Measured", ""], rows())


def _cap_and_price() -> Row:
    case = clearing.import_case("rts-gmlc", SHARED / "data" / "rts-gmlc", day="2020-07-15", fuels=True)
    tonnes = 0.8 * clearing.clear_day(case, forward_only=True).summary["forward"]["co2_t"]
    cap = {"name": "Cap", "terms": {f"{fuel.name}.co2": 1 for fuel in case.fuels}, "max": tonnes, "over": "day"}
    capped = clearing.clear_day(json.loads(case.to_json()) | {"constraints": [cap]}, forward_only=True)
    price = capped.forward_constraints["shadow_price"][0]
    taxed = clearing.clear_day(case.changed({"carbon_price": price}), forward_only=True)
    gap = abs(capped.forward_prices["lmp"].to_numpy() - taxed.forward_prices["lmp"].to_numpy()).max()
    what = f"RTS-GMLC: a cap of 80% of its CO2, against a carbon price of ${price:.2f}/t"
    return what, "the same forward prices", f"they differ by up to ${gap:.1e}", verdict(gap < 1e-4)


def _many_constraints(folder: Path, turns: int = 3) -> Row:
    plain = _with_fuels(json.loads(case_file("goc-2000").read_text()))
    paths = [_saved(folder / "plain.json", plain), _saved(folder / "constrained.json", _with_constraints(plain))]
    runs = [[measure(folder / "out", "run", path).seconds for path in paths] for _ in range(turns)]
    without, with_them = map(statistics.median, zip(*runs, strict=True))
    results = clearing.load_results(folder / "out")
    binding = results.constraints.filter(pl.col("shadow_price").abs() > 1e-6)["constraint"].n_unique()
    measured = f"{with_them / without:.2f} times ({with_them:.1f} s against {without:.1f} s; {binding} have a price)"
    what = f"`goc-2000` with {CONSTRAINTS} constraints of {TERMS} terms and a cap on CO2, against neither"
    return what, "at most 2 times", measured, verdict(with_them <= 2 * without and not results.verify())


def _with_fuels(case: dict[str, Any]) -> dict[str, Any]:
    """Of no price, so that the offers stay as they are."""
    draw = random.Random(1)
    for unit in (unit for unit in case["generators"] if "profile" not in unit and unit.get("min_mw", 0) >= 0):
        unit |= {"fuel": draw.choice(["coal", "gas"]), "heat_rate": draw.uniform(7, 11)}
    return case | {"fuels": [{"name": "coal", "co2": 0.095}, {"name": "gas", "co2": 0.053}]}


def _with_constraints(case: dict[str, Any]) -> dict[str, Any]:
    """Each has outputs and flows. A few cut into the peak that it would have, and the cap takes off 3%."""
    draw, free = random.Random(2), clearing.clear_day(case, forward_only=True, all_flows=True)
    mw = {
        f"{table}.{name}.mw": rows["mw"].to_numpy()
        for table, frame, key in (
            ("generators", free.forward_dispatch, "resource"),
            ("lines", free.forward_flows, "line"),
        )
        for (name,), rows in frame.group_by(key)
    }
    units, lines = ([f"{table}.{each['name']}.mw" for each in case[table]] for table in ("generators", "lines"))
    rows = []
    for number in range(CONSTRAINTS):
        chosen = draw.sample(units, TERMS // 2) + draw.sample(lines, TERMS // 2)
        terms = {term: round(draw.uniform(-1, 1), 2) for term in chosen}
        values = np.sum([weight * mw[term] for term, weight in terms.items()], axis=0)
        room = -0.1 * np.ptp(values) if number < BINDING else 500 + np.ptp(values)
        rows.append({"name": f"K{number}", "terms": terms, "max": float(values.max() + room)})
    tonnes = 0.97 * free.summary["forward"]["co2_t"]
    rows.append({"name": "Cap", "terms": {"coal.co2": 1, "gas.co2": 1}, "max": tonnes, "over": "day"})
    return case | {"constraints": rows}


def _saved(path: Path, case: dict[str, Any]) -> Path:
    path.write_text(json.dumps(case))
    return path
