"""New Zealand's runs in the shared folder, and other cases on their networks."""

import copy
import gzip
import json
import random
from functools import cache


def quadratic_runs(shared):
    """The operator's four test runs, each with its `case` and its right answers."""
    return json.loads((shared / "cases" / "new-zealand.json").read_text())


@cache
def production_runs(shared):
    """Ten of the operator's production runs, each with its `case` and the operator's prices."""
    return json.loads(gzip.decompress((shared / "cases" / "new-zealand-production.json.gz").read_bytes()))


def production_case(shared, number):
    """A production run's network and energy offers. Each resistance loses what its curve does at the curve's end."""
    case = copy.deepcopy(production_runs(shared)[number]["case"])
    for branch in case["lines"] + case["links"]:
        if curve := branch.pop("loss_curve", None):
            mw, lost = max(curve, key=lambda point: abs(point[0]))
            branch["resistance"] = 100 * lost / mw**2 if mw else 0
    return {key: value for key, value in case.items() if key not in ("variables", "constraints", "losses_at")}


def varied(case, load_scale, seed):
    """With its loads scaled, and its buses, lines and offers in another order."""
    draw = random.Random(seed)
    shuffled = {table: draw.sample(case[table], len(case[table])) for table in ("buses", "lines", "generators")}
    return case | shuffled | {"loads": [load | {"mw": load["mw"] * load_scale} for load in case["loads"]]}
