"""Give freed memory back to the system."""

import ctypes
from contextlib import suppress


def release_free_memory() -> None:
    """Only glibc needs this. It keeps the gaps between live arrays, where a large LP's arrays do not fit."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
