"""The columns of the stage that work against each other: a lossy link's two directions, and a storage unit's."""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.case.case import Case
from clearing.model.stage import Stage


@dataclass(frozen=True)
class Ways:
    """One pair of ways for each storage unit, discharging first, and then one for each link that has a `loss_share`."""

    columns: Ints  # (pairs, 2)
    weights: Floats  # (pairs, 2): how much each way's MW counts towards the net flow, or the change in stored energy
    is_one_way: Mask  # (pairs,): whatever the price
    bus: Ints  # (pairs,)
    storage: slice

    @classmethod
    def of(cls, case: Case, stage: Stage) -> "Ways":
        legs, is_lossy = stage.legs, np.array([link.loss_share > 0 for link in case.links], dtype=bool)
        links, labels = int(is_lossy.sum()), stage.column_labels
        storage = np.column_stack([np.flatnonzero(labels.are(way)) for way in ("discharge", "charge")])
        weights = [(1 / unit.discharge_efficiency, unit.charge_efficiency) for unit in case.storage]
        return cls(
            np.vstack([storage, stage.transfers[is_lossy]]),
            np.vstack([np.reshape(weights, (-1, 2)), np.ones((links, 2))]),
            np.array([unit.one_way for unit in case.storage] + [True] * links, dtype=bool),
            np.append(legs.bus[legs.charging], np.zeros(links, dtype=int)),
            slice(len(case.storage)),
        )
