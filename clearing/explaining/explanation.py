"""A question about a run, and its answer."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from clearing.terminal import wrapped


class Explanation(dict[str, Any]):
    """The facts, as `clearing explain --json` prints them. `str` gives them in sentences."""

    def __init__(self, facts: dict[str, Any], paragraphs: Iterable[str]) -> None:
        super().__init__(facts)
        self.paragraphs = list(paragraphs)

    def __str__(self) -> str:
        return wrapped("\n\n".join(self.paragraphs))


@dataclass(frozen=True)
class Question:
    bus: str | None = None
    interval: int | str | None = None
    resource: str | None = None
    line: str | None = None
    forward: bool = False
    scenario: str | int | None = None
    method: str | None = None
    window: int | None = None
    day: int | None = None
    constraint: str | None = None
