"""RTS-GMLC over many days: how time and memory grow, and what foresight and replanning change."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import SHARED, clearing, measure, print_table, verdict

METHODS = ("coordinated", "coordinated-tlmp", "first-only", "tlmp", "myopic")
REPLANNING = (
    "",
    "--carry-error 240",
    "--replan-every 60 --carry-error 240",
    "--replan-above 3 --carry-error 240",
)
STUDY_DAYS = 5
STUDY_OPTIONS = ("--gap", 1, "--no-yardstick", "--tables", "summary")
FIGURES = ("Cost, $", "Penalties, $", "LOC, $", "Replans")


def thirty_days(folder: Path) -> None:
    """With no commitment, whose search differs too much from day to day to show a growth."""
    few, many = (measure(folder / "out", "run", _imported(folder, days)) for days in (3, 30))
    pairs = {"seconds per day": (few.seconds / 3, many.seconds / 30, 1.3)}
    pairs |= {f"peak MB of the {role}": (few.peak_mb[role], many.peak_mb[role], 1.25) for role in few.peak_mb}
    print_table(
        ["Measure", "3 days", "30 days", "Ratio", "At most", ""],
        (
            [name, f"{short:.1f}", f"{long:.1f}", f"{long / short:.2f}", most, verdict(long / short <= most)]
            for name, (short, long, most) in pairs.items()
        ),
    )


def foresight(folder: Path) -> None:
    case = _imported(folder, STUDY_DAYS, "--commit")
    methods = [word for method in METHODS for word in ("--method", method)]

    def rows() -> Iterator[list[str]]:
        for choice in ("actual", "persistence"):
            run = measure(folder / "out", "run", case, *STUDY_OPTIONS, *methods, "--foresight", choice)
            yield from ([f"`{each['method']}`", f"`{choice}`", *_figures(each)] for each in run.summary["results"])

    print_table(["Method", "Foresight", *FIGURES], rows())


def replanning(folder: Path) -> None:
    case = _imported(folder, STUDY_DAYS, "--commit")

    def row(options: str) -> list[str]:
        run = measure(folder / "out", "run", case, *STUDY_OPTIONS, "--foresight", "persistence", *options.split())
        return [f"`{options}`" if options else "only when needed", *_figures(run.summary["results"][0])]

    print_table(["Replans", *FIGURES], map(row, REPLANNING))


def _imported(folder: Path, days: int, *options: str) -> Path:
    case, span = folder / f"{days}-days", ("--day", "2020-07-15", "--days", days, "--look-ahead-hours", 12)
    clearing("import", "rts-gmlc", SHARED / "data" / "rts-gmlc", *span, *options, "--out", case)
    return case


def _figures(result: dict[str, Any]) -> list[str]:
    values = result["cost"], result["penalty_cost"], result["loc"]["total"], result["replans"]
    return [f"{value:,.0f}" for value in values]
