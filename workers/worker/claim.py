"""What the store tells a worker of the job that it has taken."""

import json
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Claim:
    """Times are on Redis's clock."""

    name: str  # of the job
    created: str  # tells the run from an earlier one with the same id
    now: float
    lease: float  # this and the next: seconds
    stint: float
    attempts: int
    ready: float
    released: float  # its window, if it has one
    awaited: dict[str, Any]  # the track's later jobs, by name: their `arrivals` so far, and perhaps `released`
    commits_each_job: bool
    deadline: float | None = None  # of a live run's forward market
    riders: Sequence[int] = ()  # more tracks to begin
    received: float = field(default_factory=time.monotonic)

    @classmethod
    def of(cls, reply: bytes | None = None) -> "Claim | None":
        return cls(**json.loads(reply)) if reply else None

    def time(self) -> float:
        return self.now + time.monotonic() - self.received
