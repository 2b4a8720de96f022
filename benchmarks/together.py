"""The longer run of the two properties that CI draws only a few dozen of."""

import logging
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from pathlib import Path

from benchmarks.measure import print_table, verdict
from workers.settings import cores

MARKETS = 2000


def drawn_markets(folder: Path) -> None:
    _check_all(folder, "Markets with many features on at once", "everything:check_any_market")


def drawn_meshes(folder: Path) -> None:
    _check_all(folder, "Meshed grids on which the losses settle", "meshes:check_mesh")


def _check_all(folder: Path, what: str, check: str) -> None:
    began, failed = time.monotonic(), 0
    with ProcessPoolExecutor(cores()) as pool:
        for failure in filter(None, pool.map(partial(_failure, check, folder), range(MARKETS), chunksize=5)):
            failed += 1
            print(failure, flush=True)
    measured = f"{MARKETS - failed:,} hold, in {(time.monotonic() - began) / 60:.0f} minutes"
    print_table(["Measure", "Target", "Measured", ""], [(what, f"all {MARKETS:,} hold", measured, verdict(not failed))])
    if failed:
        raise SystemExit(1)


def _failure(check: str, folder: Path, seed: int) -> str | None:
    """`check` names a module of `tests/support/`, and its function of a seed and a folder to write results in."""
    logging.disable(logging.WARNING)
    module, function = check.split(":")
    try:
        getattr(import_module(f"tests.support.{module}"), function)(seed, folder / str(seed))
    except Exception as error:
        return f"{function}({seed}): {error!r}"
    return None
