"""From PyPSA's snapshots and their weights to equal intervals."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from clearing import limits
from clearing.arrays import Floats, Ints
from clearing.errors import InputError
from clearing.importers.pypsa_network import Network

LONGEST_HOURS = 168  # of an interval
UNEQUAL = "Dispatch may then vary within one, and ramps and minimum times go by their mean length."


@dataclass(frozen=True)
class Intervals:
    hours: float
    repeats: Ints  # by snapshot: how many intervals it lasts
    cost_weight: float  # PyPSA's objective for each $ of the case's cost
    energy_weights: Floats  # likewise, by snapshot, for the MWh that count towards e_sum_max
    fields: dict[str, Any]  # of the case
    notes: list[str]

    @property
    def count(self) -> int:
        return int(self.repeats.sum())

    @property
    def snapshot_hours(self) -> float:
        """For ramps and minimum times, which PyPSA counts in snapshots."""
        return float(self.hours * self.repeats.mean())

    def spread(self, values: Floats) -> list[float]:
        spread: list[float] = np.repeat(values, self.repeats).tolist()
        return spread


def intervals_of(network: Network, source: Path) -> Intervals:
    """A snapshot lasts as long as storage takes it to or, with no storage, as long as its cost counts."""
    weights, has_storage = network.weights, network.components["StorageUnit"] or network.components["Store"]
    if not len(network.snapshots) or not all(((own > 0) & (own < 1e6)).all() for own in weights.values()):
        raise InputError(f"{source}: snapshot_weightings: there must be snapshots, and each weight must be above 0")
    lengths = weights["stores" if has_storage else "objective"]
    lengths = lengths / (lengths.min() if lengths.min() > LONGEST_HOURS and not has_storage else 1)
    seconds = np.maximum(np.rint(3600 * lengths), 1).astype(int)
    repeats = seconds // np.gcd.reduce(seconds)
    hours, shares = float(lengths[0] / repeats[0]), weights["objective"] / lengths
    if not np.allclose(shares, shares[0]):
        raise InputError(
            f"{source}: snapshot_weightings: objective is not in proportion to stores, as with representative days; "
            "export each stretch of equal weights as a network"
        )
    if repeats.sum() > limits.INTERVALS:
        raise InputError(
            f"{source}: snapshots: they make {repeats.sum():,} intervals of {60 * hours:g} minutes, over the limit "
            f"of {limits.INTERVALS:,}"
        )
    fields: dict[str, Any] = {"interval_minutes": round(60 * hours, 9), "intervals": int(repeats.sum())}
    notes = [f"Snapshots of unequal weight are repeated, as intervals of {60 * hours:g} minutes. {UNEQUAL}"]
    notes *= bool(repeats.max() > 1)
    if not np.isclose(shares[0], 1):
        notes.append(f"PyPSA's objective counts each snapshot {shares[0]:g} times, so it is as many times this cost.")
    stamps = [stamp for stamp in network.snapshots if stamp]
    gaps = [(later - earlier).total_seconds() for earlier, later in pairwise(stamps)]
    if stamps and np.array_equal(gaps, seconds[:-1]):
        fields["start"] = stamps[0].isoformat()
    elif stamps:
        notes.append("The snapshots are not as far apart as their weights say, so the case has no clock time.")
    return Intervals(hours, repeats, float(shares[0]), weights["generators"] / lengths, fields, notes)
