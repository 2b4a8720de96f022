"""Keep a running job's lease alive, however long its solve takes."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from clearing.errors import ClearingError
from workers.store import Store


class Heartbeat:
    """One thread per process. It stops with the process, or when that freezes; the lease then runs out."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._held: tuple[tuple[str, str, str], float] | None = None
        self._renewed = 0.0
        threading.Thread(target=self._beat, daemon=True).start()

    @contextmanager
    def holding(self, run: str, job: str, token: str, lease_seconds: float) -> Iterator[None]:
        self._renewed, self._held = time.monotonic(), ((run, job, token), lease_seconds)
        try:
            yield
        finally:
            self._held = None

    def _beat(self) -> None:
        while True:
            time.sleep(0.1)
            held = self._held
            if held and time.monotonic() - self._renewed > held[1] / 5:
                with suppress(ClearingError):
                    self.store.script("renew", *held[0])
                    self._renewed = time.monotonic()
