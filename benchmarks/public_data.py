"""RTS-GMLC through the importer: twelve days end to end."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from benchmarks.measure import SHARED, clearing, measure, print_table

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
