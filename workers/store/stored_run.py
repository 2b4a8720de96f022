"""One run's inputs and working values in Redis."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from clearing.case.case import Case
from clearing.case.earlier import as_cleared
from clearing.case.updates import Update
from clearing.resources.fields import Series
from clearing.run.options import Options
from clearing.run.request import RunRequest
from clearing.run.tracks import SHARED
from clearing.run.values import as_stored, decoded
from workers.store.keys import run_key, values_key
from workers.store.parts import GoneError, whole
from workers.store.series import Blocks
from workers.store.store import STORE_FORMAT, Store


class StoredRun:
    def __init__(self, store: Store, run: str) -> None:
        self.store, self.run, self._updates = store, run, list[Update]()

    @cached_property
    def format(self) -> int:
        """Of the run's results. One that an earlier release began keeps that release's."""
        rules, format = self.store.call("HMGET", run_key(self.run), "rules", "format")
        return int(rules or format or STORE_FORMAT)

    @cached_property
    def case(self) -> Case:
        """With the series as the run reads them."""
        return as_cleared(self._given_case, self.format)

    @cached_property
    def _given_case(self) -> Case:
        case = Case.model_validate_json(self._raw(SHARED, ["case"])[0])
        if not case.is_chained:
            return case
        forecast = self._series(case, "forecast") | case.forecast  # those that each day reads to the end are kept whole
        return case.model_copy(update={"forecast": forecast, "actual": self._series(case, "actual")})

    def scenario(self, number: int) -> Series:
        if self._given_case.is_chained:
            return self._series(self._given_case, f"actual:{number}")
        columns: Series = as_stored(self.read(SHARED, [f"actual:{number}"])[0])
        return columns

    @cached_property
    def options(self) -> Options:
        return Options.model_validate_json(self._raw(SHARED, ["options"])[0])

    def request(self) -> RunRequest:
        actuals = [self.scenario(number) for number in range(len(self.options.scenario_files))]
        return RunRequest(self._given_case, self.options, self.updates(), actuals, self.format)

    def has(self, track: int, key: str) -> bool:
        return bool(self.store.call("HEXISTS", values_key(self.run, track), key))

    def read(self, track: int, keys: Sequence[str]) -> list[Any]:
        return [decoded(raw) for raw in self._raw(track, keys)]

    def updates(self) -> list[Update]:
        if not self.options.live:
            return []
        newer = self.store.call("LRANGE", run_key(self.run, "updates"), len(self._updates), -1)
        self._updates = [*self._updates, *(Update.model_validate_json(raw) for raw in newer)]
        return self._updates

    def _series(self, case: Case, label: str) -> Series:
        return Blocks(case).columns(label, lambda key: self._raw(SHARED, [key])[0])

    def _raw(self, track: int, keys: Sequence[str]) -> list[bytes]:
        values = self.store.call("HMGET", values_key(self.run, track), *keys) if keys else []
        if None in values:
            raise GoneError(f"run {self.run} has no value {keys[values.index(None)]!r} in Redis")
        return [whole(self.store, self.run, value) for value in values]
