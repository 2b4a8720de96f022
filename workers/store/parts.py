"""Large values. Redis closes the connection on one above its `proto-max-bulk-len`, which may be as low as 1 MB.

So a large value is stored in pieces, ahead of the step that makes it count. That step stores only a short note of
where they are.
"""

import hashlib
from collections.abc import Iterator

from clearing.errors import ClearingError
from workers.store.keys import run_key
from workers.store.store import Store

PART_BYTES = 1_000_000
READ_AT_ONCE = 32
NOTE = b"parts:"  # then COUNT:ID. No other value begins like this; lua/prelude.lua reads it too


class GoneError(ClearingError):
    """A value is no longer there: another worker has moved on, or the run was deleted."""


def split(label: str, raw: bytes) -> tuple[bytes, Iterator[tuple[str, bytes]]]:
    """What to store in the value's place, and each piece with its name. A repeated job names them the same."""
    if len(raw) <= PART_BYTES:
        return raw, iter(())
    starts, identity = range(0, len(raw), PART_BYTES), f"{label}:{hashlib.sha256(raw).hexdigest()[:16]}"
    pieces = ((f"{identity}:{number}", raw[start : start + PART_BYTES]) for number, start in enumerate(starts, 1))
    return NOTE + f"{len(starts)}:{identity}".encode(), pieces


def whole(store: Store, run: str, stored: bytes) -> bytes:
    names, pieces = piece_names(stored), []
    for first in range(0, len(names), READ_AT_ONCE):
        pieces += store.call("HMGET", run_key(run, "parts"), *names[first : first + READ_AT_ONCE])
    if None in pieces:
        raise GoneError(f"a value of run {run} was deleted while it was being read")
    return b"".join(pieces) if names else stored


def piece_names(stored: bytes) -> list[str]:
    if not stored.startswith(NOTE):
        return []
    count, _, identity = stored.removeprefix(NOTE).decode().partition(":")
    return [f"{identity}:{number}" for number in range(1, int(count) + 1)]
