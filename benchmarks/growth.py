"""How a sweep grows with its scenarios."""

from pathlib import Path

from benchmarks.measure import ERRORS, case_file, measure, print_table, verdict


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
