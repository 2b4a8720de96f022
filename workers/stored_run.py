"""One run's inputs and working values in Redis."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from clearing.case.schema import Case
from clearing.case.updates import Update
from clearing.codec import decode
from clearing.errors import ClearingError
from clearing.jobs import SHARED
from clearing.options import Options
from clearing.results.record import RunRecord, as_cleared
from workers.store import STORE_FORMAT, Store, run_key


class GoneError(ClearingError):
    """A value is no longer there: another worker has moved on, or the run was deleted."""


class StoredRun:
    def __init__(self, store: Store, run: str) -> None:
        self.store, self.run = store, run

    @cached_property
    def format(self) -> int:
        return int(self.store.call("HGET", run_key(self.run), "format") or STORE_FORMAT)

    @cached_property
    def case(self) -> Case:
        """With the series as the run reads them."""
        return as_cleared(self._given_case, self.format)

    @cached_property
    def _given_case(self) -> Case:
        return Case.model_validate_json(self._raw(SHARED, ["case"])[0])

    @cached_property
    def options(self) -> Options:
        return Options.model_validate_json(self._raw(SHARED, ["options"])[0])

    def record(self) -> RunRecord:
        actuals = self.read(SHARED, [f"actual:{number}" for number in range(len(self.options.scenario_files))])
        return RunRecord(self._given_case, self.options, self.updates(), actuals, self.format)

    def read(self, track: int, keys: Sequence[str]) -> list[Any]:
        return [decode(raw) for raw in self._raw(track, keys)]

    def updates(self) -> list[Update]:
        if not self.options.live:
            return []
        stored = self.store.call("LRANGE", run_key(self.run, "updates"), 0, -1)
        return [Update.model_validate_json(raw) for raw in stored]

    def _raw(self, track: int, keys: Sequence[str]) -> list[bytes]:
        values = self.store.call("HMGET", run_key(self.run, f"track:{track}"), *keys) if keys else []
        if None in values:
            raise GoneError(f"run {self.run} has no value {keys[values.index(None)]!r} in Redis")
        return list(values)
