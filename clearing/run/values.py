"""The values that a run's jobs store, and read back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from clearing.case.updates import Update
from clearing.codec import VALUE_FORMAT, decode, format_of
from clearing.resources.fields import Series

RESTARTS = "restarts"  # the jobs from which a run of format 1 goes on
SAME_LAYOUT_SINCE = 2  # the first format whose stage has today's columns, rows, legs and states


def stage_key(format: int = VALUE_FORMAT) -> str:
    """Each release compiles a stage of its own. An earlier one's stays, to say what its values mean."""
    return "stage" if format == 1 else f"stage:{format}"


def day_key(name: str, number: int) -> str:
    """Of a value that each market day has."""
    return name if number == 1 else f"{name}:day{number}"


@dataclass(frozen=True)
class Outdated:
    """A value whose columns and rows, if it has any, are those of a stage that is laid out unlike today's."""

    value: Any
    format: int


def decoded(raw: bytes) -> Any:
    return Outdated(decode(raw), format_of(raw)) if format_of(raw) < SAME_LAYOUT_SINCE else decode(raw)


def as_stored(value: Any) -> Any:
    """Of a value that does not depend on a stage."""
    return value.value if isinstance(value, Outdated) else value


class Values(Protocol):
    """Where a run's values are stored."""

    def has(self, track: int, key: str) -> bool: ...

    def read(self, track: int, keys: Sequence[str]) -> list[Any]: ...

    def scenario(self, number: int) -> Series:
        """The columns of a scenario's own file."""

    def updates(self) -> list[Update]: ...
