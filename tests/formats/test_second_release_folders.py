"""Result folders that the second release writes are verified by the rules that they were cleared under."""

import json

from clearing import load_results
from clearing.report.run import write_report
from clearing.results.reading import ResultFolder
from clearing.verify.folder import verify
from tests.support.cases import battery, spin, with_peaker
from tests.support.chains import chained, committed_chain
from tests.support.fleets import rough_fleet
from tests.support.grids import grid_case

# Between them, these seeds have trips of both kinds, storage that holds reserves, fuel, losses and longer periods.
FLEETS, COMMITTED_CHAINS, GRIDS = (6, 16, 17, 27), (6, 7, 25), (3,)
WRITE = """
import json, sys, clearing
for number, (case, options) in enumerate(json.load(sys.stdin)):
    clearing.clear_day(clearing.load_case(case), window=2, **options).write(str(number))
"""


def cases():
    peaker = {"ramp_up": 0.25, "ramp_down": 0.25, "min_up_hours": 3, "min_down_hours": 2, "start_minutes": 0}
    store = {"storage": [battery(initial_mwh=5, final_mwh=10)], "reserves": [spin(8, ["S", "P"])]}
    tripped = with_peaker([110, 130, 140, 130, 120, 90], peaker, actual={"P.max_mw": [50, 50, 0, 50, 50, 50]}, **store)
    outage = with_peaker([140, 140, 140, 90, 90, 90], peaker, forecast={"P.online": [1, 1, 1, 0, 1, 1]}, **store)
    yield from (chained(tripped, 2), chained(outage, 3))
    yield from map(rough_fleet, FLEETS)
    yield from map(committed_chain, COMMITTED_CHAINS)
    yield from (grid_case(seed, losses=True, surprises=True) for seed in GRIDS)


def test_drawn_folders_verify_and_can_be_reported_and_explained(second_release, tmp_path):
    rules, methods = ("restricted", "relaxed", "convex-hull"), ("coordinated", "tlmp", "coordinated", "hogan")
    asked = [
        (case, {"pricing": rules[number % 3], "method": methods[number % 4]}) for number, case in enumerate(cases())
    ]
    second_release.python(WRITE, cwd=tmp_path, input=json.dumps(asked))
    for number, (case, _) in enumerate(asked):
        folder = tmp_path / str(number)
        results = load_results(folder)
        assert results.summary["format"] == 2
        # Only a failure asks the release, which shows whether it verifies this folder itself.
        assert verify(folder).problems == [], (number, second_release.cli("verify", folder).stdout)
        assert case["name"] in write_report(ResultFolder(folder)).read_text()
        last = results.prices.row(-1, named=True)
        found = results.explain(bus=last["bus"], interval=last["interval"])
        assert found["lmp"] == last["lmp"]
        assert results.explain(resource=case["generators"][-2]["name"], forward=number % 2 == 1)["reasons"]
