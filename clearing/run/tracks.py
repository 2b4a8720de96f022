"""A track is one scenario under one method and window. A run's tracks count from 0."""

from dataclasses import dataclass

SHARED = -1  # the track of the forward job, whose values every track reads
PERFECT = "perfect-information"  # stands in a method's place for a scenario's yardstick
DRAWN_SCENARIOS = 25  # in a sweep that names no number


@dataclass(frozen=True)
class Track:
    scenario: int
    name: str
    method: str
    window: int
