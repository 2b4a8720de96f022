"""Changes to a commitment that look worth making at a dispatch's prices, where the MILP would take too long.

A move is one stretch in which a unit's cheapest sequence differs from the plan. Every unit that could earn a high price
has one, but the first few end the scarcity. So moves are taken best first, and each counts only what the earlier ones
left: of a step's penalty what is still paid, and of any other step nothing.
"""

from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.commitment.schedules import Schedules


class Move(NamedTuple):
    unit: int
    steps: slice
    margins: Floats  # what it earns in each step, at the prices as they are
    outlay: float  # for its starts and stops


def moved(schedules: Schedules, planned: Mask, penalty: Floats, least_saving: Floats) -> Mask:
    """By step: the `penalty` that is paid, and the `least_saving` that is worth a move if it relieves none."""
    moves, online = _moves(schedules, planned), planned.copy()
    room = np.where(penalty > 0, penalty, np.inf)  # for saving

    def saving(move: Move) -> float:
        saved = float(np.minimum(move.margins, room).sum()) - move.outlay
        relieves = ((move.margins > 0) & (penalty > 0) & (room > 0)).any()
        return saved if relieves else saved - float(least_saving[move.steps].sum())

    while moves:
        savings = list(map(saving, moves))
        if max(savings) <= 1e-6:
            break
        best = moves.pop(int(np.argmax(savings)))
        online[best.steps, best.unit] ^= True
        room = np.where(best.margins > 0, np.where(penalty > 0, np.maximum(room - best.margins, 0), 0), room)
    return online


def _moves(schedules: Schedules, planned: Mask) -> list[Move]:
    """Each unit's first is weighed at once, then each unit's second, and so on."""
    differs = (schedules.online != planned) & (schedules.cost_of(planned) > schedules.cost + 1e-6)
    rank = (differs & ~np.vstack([np.zeros_like(differs[:1]), differs[:-1]])).cumsum(axis=0) * differs
    costs, moves = schedules.step_costs(planned), []
    for number in range(1, rank.max(initial=0) + 1):
        changed = planned ^ (rank == number)
        margins = costs - schedules.step_costs(changed)
        outlays = schedules.switching_cost(changed) - schedules.switching_cost(planned)
        for unit in np.flatnonzero((rank == number).any(axis=0)).tolist():
            steps = np.flatnonzero(rank[:, unit] == number)
            moves.append(Move(unit, slice(steps[0], steps[-1] + 1), margins[:, unit], outlays[unit]))
    return moves
