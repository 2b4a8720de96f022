"""How a sweep grows with its scenarios, and a study with its variants."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import ERRORS, Measured, Row, case_file, measure, print_table, verdict
from workers.settings import cores


def growth(folder: Path) -> None:
    few, many = (
        measure(folder / "out", "sweep", case_file("isone-8zone"), "--scenarios", n, *ERRORS["isone-8zone"])
        for n in (100, 1000)
    )
    rows = [("seconds", few.seconds, many.seconds, 11.0)]
    rows += [(f"peak MB of the {role}", few.peak_mb[role], many.peak_mb[role], 1.5) for role in ("cli", "worker")]
    print_table(
        ["`isone-8zone`", "100 scenarios", "1,000", "Ratio", "At most", ""],
        ([name, f"{a:.0f}", f"{b:.0f}", f"{b / a:.2f}", most, verdict(b / a <= most)] for name, a, b, most in rows),
    )


def variants(folder: Path) -> None:
    """The workers' own time is the CPU time of their processes, shared among the cores."""

    def study(name: str, count: int) -> Measured:
        unit = next(unit for unit in json.loads(case_file(name).read_text())["generators"] if "ramp_up" in unit)
        ramps = ",".join(f"{unit['ramp_up'] * (1 + step / count):.6f}" for step in range(1, count))
        return measure(folder / "out", "study", case_file(name), "--vary", f"{unit['name']}.ramp_up={ramps}")

    def rows() -> Iterator[Row]:
        run = study("rts-gmlc-0715", 20)
        own = run.cpu_seconds["worker"] / cores()
        measured = f"{run.seconds / own:.2f} times ({run.seconds:.0f} s against {own:.0f} s)"
        yield "20 variants of `rts-gmlc-0715`", "at most 1.2 times", measured, verdict(run.seconds <= 1.2 * own)
        few, many = (study("isone-8zone", count).peak_mb for count in (20, 200))
        for role, whose in (("cli", "the command"), ("server", "Redis")):
            what, measured = f"Peak memory of {whose}, `isone-8zone`", f"{few[role]:.0f} MB and {many[role]:.0f} MB"
            yield what, "level from 20 variants to 200", measured, verdict(many[role] <= 1.2 * few[role])

    print_table(["Measure", "Target", "Measured", ""], rows())
