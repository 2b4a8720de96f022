"""RTS-GMLC through the importer: twelve days end to end, and forward prices beside PLEXOS's."""

from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import SHARED, clearing, measure, print_table
from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.importers.rts_gmlc import import_rts_gmlc
from clearing.lp.highs import SolverClock
from clearing.market.forward import clear_forward
from clearing.model.market import Market

SOURCE = SHARED / "data" / "rts-gmlc"


def twelve_days(folder: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for month in range(1, 13):
            day = date(2020, month, 15)
            clearing("import", "rts-gmlc", SOURCE, "--day", day, "--out", folder / "case", "--overwrite")
            run = measure(folder / "out", "run", folder / "case")
            clearing("verify", folder / "out")
            result = run.summary["results"][0]
            money = (
                f"{value:,.0f}" for value in (run.summary["forward"]["cost"], result["cost"], result["loc"]["total"])
            )
            yield [day, *money, result["replans"], result["violations"]]

    print_table(["Day", "Forward cost, $", "Real-time cost, $", "LOC, $", "Replans", "Violations"], rows())
    print("\nAll twelve verify.")


def _without_flex(case: Case) -> Case:
    return case.model_copy(update={"reserves": [reserve for reserve in case.reserves if "Flex" not in reserve.name]})


def _without_reserves(case: Case) -> Case:
    return case.model_copy(update={"reserves": []})


VARIANTS: dict[str, Callable[[Case], Case]] = {
    "as imported": lambda case: case,
    "no Flex reserves": _without_flex,
    "no reserves": _without_reserves,
}


def plexos(folder: Path) -> None:
    commitment = SOURCE / "PLEXOS_DA_solution_commitment.csv"
    cases = [import_rts_gmlc(SOURCE, date(2020, 7, day), commitment).case for day in range(5, 19)]
    theirs = (
        pl.read_csv(SOURCE / "PLEXOS_DA_solution_price.csv", infer_schema_length=None)
        .select(cases[0].bus_names)
        .to_numpy()
    )

    def forward(case: Case) -> tuple[Floats, int]:
        hourly = case.model_copy(update={"interval_minutes": 60, "intervals": 24, "actual": {}})
        clearing = clear_forward(Market(hourly), SolverClock())[0].market
        return clearing.lmp, len(set(clearing.violations.interval))

    def rows() -> Iterator[list[object]]:
        for name, change in VARIANTS.items():
            prices, short = zip(*(forward(change(case)) for case in cases), strict=True)
            ours = np.vstack(prices)
            gap = abs(ours - theirs)
            shares = (f"{100 * np.mean(gap <= limit):.0f}%" for limit in (0.01, 1, 5))
            yield [name, f"{ours.mean():.2f}", f"{gap.mean():.2f}", f"{np.median(gap):.2f}", *shares, sum(short)]

    header = [
        "Our case",
        "Mean price",
        "Mean difference",
        "Median",
        "Within $0.01",
        "$1",
        "$5",
        "Hours with a violation",
    ]
    print_table(header, rows())
    print(f"\nPLEXOS: mean {theirs.mean():.2f} $/MWh, from {theirs.min():.2f} to {theirs.max():.2f}")
