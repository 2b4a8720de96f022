"""What replanning buys, and what a guide refined in spans costs."""

import json
import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import case_file, measure, print_table
from clearing import load_case
from clearing.lp.highs import SolverClock
from clearing.market import problems
from clearing.market.forward import ForwardOptions, clear_forward
from clearing.model.market import Market

POLICIES = {
    "only when needed": (),
    "`--replan-every 60`": ("--replan-every", 60),
    "`--replan-every 60 --carry-error 240`": ("--replan-every", 60, "--carry-error", 240),
    "`--replan-above 3`": ("--replan-above", 3),
    "`--replan-above 3 --carry-error 240`": ("--replan-above", 3, "--carry-error", 240),
}
DRAWS = ("--scenarios", 25, "--seed", 1, "--load-error", "uniform:0:0.10")
STUDIES = {
    "`rts-gmlc-0715`, window 12": ("run", case_file("rts-gmlc-0715"), "--window", 12, "--yardstick"),
    "`rts-gmlc-0715`, window 3": ("run", case_file("rts-gmlc-0715"), "--window", 3, "--yardstick"),
    "`isone-8zone`, window 2, 25 draws": ("sweep", case_file("isone-8zone"), "--window", 2, *DRAWS),
}


def replanning(folder: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for study, command in STUDIES.items():
            for policy, options in POLICIES.items():
                results = measure(folder / "out", *command, *options, "--tables", "summary").summary["results"]
                figures = [
                    (
                        r["replans"],
                        100 * (r["adjusted_cost"] / r["perfect_information_cost"] - 1),
                        r["loc"]["total"],
                        r["violations"],
                    )
                    for r in results
                ]
                replans, above, loc, violations = map(statistics.fmean, zip(*figures, strict=True))
                yield [study, policy, f"{replans:.0f}", f"{above:.2f}%", f"{loc:,.0f}", f"{violations:.2g}"]

    print_table(["Case", "Replans", "Count", "Cost above perfect", "LOC, $", "Violations"], rows())


def guide_in_spans(folder: Path) -> None:
    """On `goc-2000` with an hourly forward market."""
    hourly = json.loads(case_file("goc-2000").read_text()) | {"forward_minutes": 60}
    (folder / "actual.json").write_text(json.dumps(hourly))
    (folder / "perfect.json").write_text(json.dumps(hourly | {"actual": {}}))
    market = Market(load_case(hourly))
    prices = problems.whole_day(market, market.forecast).cost

    def rows() -> Iterator[list[object]]:
        exact = 0.0
        for choice in ("exact", "spans"):
            guide = clear_forward(market, SolverClock(), ForwardOptions(guide=choice))[2]
            assert guide is not None
            cost = float((prices * guide.solution.x).sum()) * market.forecast.hours
            exact = exact or cost
            days = (
                measure(folder / "out", "run", folder / name, "--guide", choice, "--tables", "summary")
                for name in ("perfect.json", "actual.json")
            )
            locs = (f"{day.summary['results'][0]['loc']['total']:,.0f}" for day in days)
            yield [choice, f"{cost:,.0f}", f"{100 * (cost / exact - 1):.4f}%", *locs]

    print_table(["Guide", "Its cost, $", "Above exact", "LOC, perfect forecast, $", "LOC, actuals, $"], rows())
