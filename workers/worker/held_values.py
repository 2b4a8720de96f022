"""A run's values as a stint sees them: those that its own jobs wrote, and then the store's."""

from collections.abc import Sequence
from typing import Any

from clearing.case.updates import Update
from clearing.resources.fields import Series
from clearing.run.jobs import Change
from workers.store.stored_run import StoredRun


class HeldValues:
    def __init__(self, stored: StoredRun) -> None:
        self._stored, self._held = stored, dict[tuple[int, str], Any]()

    def scenario(self, number: int) -> Series:
        return self._stored.scenario(number)

    def updates(self) -> list[Update]:
        return self._stored.updates()

    def has(self, track: int, key: str) -> bool:
        return (track, key) in self._held or self._stored.has(track, key)

    def read(self, track: int, keys: Sequence[str]) -> list[Any]:
        missing = [key for key in keys if (track, key) not in self._held]
        fetched = dict(zip(missing, self._stored.read(track, missing), strict=True))
        return [fetched[key] if key in fetched else self._held[track, key] for key in keys]

    def hold(self, track: int, change: Change) -> None:
        self._held.update({(track, key): value for key, value in change.writes.items()})
        for key in change.deletes:
            self._held.pop((track, key), None)

    def clear(self) -> None:
        self._held.clear()
