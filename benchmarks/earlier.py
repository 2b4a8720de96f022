"""Today's code against an earlier commit's, on cases that use nothing newer."""

import compileall
import os
import statistics
import subprocess
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, case_file, measure, print_table, verdict

RELEASE, LATEST_RELEASE = "a07bed3", "1bb81c7"
NOISE = 1.1


def installed(folder: Path, commit: str) -> dict[str, str]:
    """An environment in which `clearing` is that commit's, with today's libraries."""
    (earlier := folder / commit).mkdir()
    source = subprocess.run(["git", "archive", commit], cwd=Path(__file__).parents[1], check=True, capture_output=True)
    subprocess.run(["tar", "-x", "-C", earlier], input=source.stdout, check=True)
    compileall.compile_dir(earlier, quiet=1)
    return os.environ | {"PYTHONPATH": str(earlier)}


def in_turns(turns: int, out: Path, earlier: dict[str, str], *arguments: object) -> tuple[float, float]:
    """Today's median time and the earlier one. They take turns, so that the machine's drift falls on both."""
    runs = [[measure(out, *arguments, env=env).seconds for env in (None, earlier)] for _ in range(turns)]
    now, before = map(statistics.median, zip(*runs, strict=True))
    return now, before


def against_commit(folder: Path, commit: str, what: str) -> Iterator[Row]:
    earlier = installed(folder, commit)
    for name, turns in (("rts-gmlc-0715", 5), ("goc-2000", 3)):
        now, before = in_turns(turns, folder / "out", earlier, "run", case_file(name))
        measured = f"{now / before:.2f} times ({now:.1f} s against {before:.1f} s)"
        yield (
            f"`{name}` {what}, against commit `{commit}`",
            "no slower, within 10%",
            measured,
            verdict(now <= NOISE * before),
        )


def against_the_release(folder: Path) -> None:
    print_table(["Measure", "Target", "Measured", ""], against_commit(folder, LATEST_RELEASE, "as it is"))
