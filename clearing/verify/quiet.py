"""SciPy's MILP solver prints a debugging line now and then, which would spoil the output of `verify --json`."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

STDOUT = 1


@contextmanager
def without_native_output() -> Iterator[None]:
    flush = ctypes.CDLL(None).fflush
    flush(None)
    kept = os.dup(STDOUT)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), STDOUT)
        yield
    finally:
        flush(None)
        os.dup2(kept, STDOUT)
        os.close(kept)
