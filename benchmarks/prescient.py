"""A week of RTS-GMLC with commitment, reserves and five-minute real time, beside one day of it in Prescient."""

import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import SHARED, clearing, measure, print_table, verdict

SOURCE = SHARED / "data" / "rts-gmlc"
FIRST_DAY, DAYS = "2020-07-15", 7
LEAST_RATIO = 60
STAMP = ("Year", "Month", "TimeSeries", "Period")
STEPS = 12
# Prescient needs the real-time files that this copy of the data lacks.
MISSING = ("Load/{}_regional_{}oad.csv", "PV/{}_pv.csv", "RTPV/{}_rtpv.csv", "HYDRO/{}_hydro.csv")


def beside_prescient(folder: Path) -> None:
    data = _completed(folder / "data")
    seconds, cpu_seconds = _prescient(data, folder / "prescient")
    print(f"Prescient: {seconds:,.0f} s, and {cpu_seconds:,.0f} s of CPU", flush=True)

    began, case = time.monotonic(), folder / "case"
    days = ("--day", FIRST_DAY, "--days", DAYS, "--look-ahead-hours", 12)
    clearing("import", "rts-gmlc", data, *days, "--commit", "--out", case)
    run = measure(folder / "out", "run", case, "--gap", 1, "--window", 12)
    ours = (time.monotonic() - began) / DAYS
    clearing("verify", folder / "out")

    ratio = min(seconds, cpu_seconds) / ours
    print_table(
        ["Measure", "Target", "Measured", ""],
        [
            ["Prescient, one day", "", f"{seconds:,.0f} s, of which {cpu_seconds:,.0f} s of CPU", ""],
            [
                "Clearing, per day of a week",
                "",
                f"{ours:.1f} s, with {run.summary['results'][0]['replans']} replans",
                "",
            ],
            ["Times faster per day", f"at least {LEAST_RATIO}", f"{ratio:.0f}", verdict(ratio >= LEAST_RATIO)],
        ],
    )


def _prescient(data: Path, out: Path) -> tuple[float, float]:
    """Its seconds on the clock, and those of CPU with CBC's."""

    def cpu_seconds() -> float:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return used.ru_utime + used.ru_stime

    command = [sys.executable, "-m", "benchmarks.prescient_peer", str(data / "SourceData"), FIRST_DAY, str(out)]
    began, cpu_before = time.monotonic(), cpu_seconds()
    with (data.parent / "prescient.log").open("w") as log:
        subprocess.run(command, check=True, stdout=log)
    return time.monotonic() - began, cpu_seconds() - cpu_before


def _completed(data: Path) -> Path:
    """A copy with each missing real-time file interpolated from its day-ahead one. Both tools read it."""
    shutil.copytree(SOURCE, data, copy_function=shutil.copyfile)
    for path in (data, *data.rglob("*")):
        path.chmod(0o755 if path.is_dir() else 0o644)
    series = data / "timeseries_data_files"
    (series / "Hydro").rename(series / "HYDRO")
    for name in MISSING:
        hourly = pl.read_csv(series / name.format("DAY_AHEAD", "L"), infer_schema_length=None)
        rows = np.arange(len(hourly) * STEPS)
        stamps = hourly.select(STAMP[:3])[rows // STEPS].with_columns(Period=rows % (24 * STEPS) + 1)
        middles = np.arange(len(hourly)) + 0.5
        values = {
            column: np.interp((rows + 0.5) / STEPS, middles, hourly[column].to_numpy()).round(3)
            for column in hourly.columns[len(STAMP) :]
        }
        stamps.with_columns(**values).write_csv(series / name.format("REAL_TIME", "l"))
    return data
