"""One interval's network as rows of an LP, with each carrier's loss drawn as chords.

A loss curve's chords are its own segments. A parabola's are short near the centre, which is the carrier's latest flow,
and grow longer away from it. All is stated as a change from the centre. The columns are the loss drawn at each bus, the
flow of each carrier, and the chords. The rows are each bus's balance, each link's flow, the voltage law, each bus's
loss, and each lossy carrier's flow.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints, Mask, Sparse, sums
from clearing.grid.curves import CORNER_MW
from clearing.grid.grid import GridState
from clearing.grid.losses import Losses
from clearing.grid.network import diagonal

CHORDS, GROWTH = 6, 4.0  # on each side of the centre, and how much further each reaches than the one before
STEEPEST = 4.0  # how much the outermost chord, which has no end, adds to the slope


class Chords(NamedTuple):
    """Each moves one carrier's flow one way from the centre. Its last three fields are in MW for each MW moved."""

    carrier: Ints
    way: Floats  # 1 or −1
    start: Floats  # how far from the centre
    length: Floats
    is_basic: Mask  # one of each carrier's
    lost: Floats
    excess: Floats  # what it loses beyond the tangent
    onward: Floats  # what it loses at positive flows, less what it loses at negative ones

    @classmethod
    def of(cls, kept: Mask, *fields: Floats | Ints | Mask) -> "Chords":
        """From arrays that broadcast to (carriers, chords)."""
        return cls._make(np.broadcast_to(field, kept.shape)[kept] for field in fields)


def _of_parabolas(losses: Losses, is_online: Mask, centre: Floats, reach: float) -> Chords:
    carrier = np.flatnonzero((losses.per_square > 0) & is_online)[:, None]
    per_square, centre = losses.per_square[carrier], centre[carrier]
    ends = reach / GROWTH ** np.arange(CHORDS)[::-1]
    starts, way = np.append(0, ends), np.repeat([1.0, -1.0], CHORDS + 1)
    excess = np.tile(np.append(starts[:-1] + ends, max(STEEPEST, 4 * reach)), 2)
    start, length = (np.tile(each, 2) / per_square for each in (starts, np.append(np.diff(starts), np.inf)))
    tangent = 2 * per_square * centre * way
    first, last = centre + way * start, centre + way * (start + np.nan_to_num(length, posinf=0))
    across = per_square * (last * abs(last) - first * abs(first)) / length
    onward = np.where(first * last < 0, across, (tangent + excess) * np.sign(first + last))
    onward = np.where(np.isinf(length), tangent * np.sign(centre) + excess * way, onward)
    fields = carrier, way, start, length, np.arange(len(way)) == 0, tangent + excess, excess, onward
    return Chords.of(np.ones(start.shape, dtype=bool), *fields)


def _of_curves(losses: Losses, is_online: Mask, centre: Floats, heading: Floats) -> Chords:
    """On a corner, the tangent is the segment that a curve is `heading` for."""
    curves, carrier = losses.curves, losses.curved[:, None]
    tangent = curves.slope(centre[losses.curved], heading)[:, None]
    starts, ends = curves.starts - centre[carrier], curves.ends - centre[carrier]
    way, slopes = np.repeat([1.0, -1.0], starts.shape[1]), np.tile(curves.slopes, 2)
    start, end = np.maximum(np.hstack([starts, -ends]), 0), np.maximum(np.hstack([ends, -starts]), 0)
    is_basic = (way == heading[:, None]) & (start <= CORNER_MW) & (end > CORNER_MW)
    onward = way * slopes * np.tile(np.where(curves.ends > 0, 1, -1), 2)
    fields = carrier, way, start, end - start, is_basic, way * slopes, way * (slopes - tangent), onward
    return Chords.of((end > start) & is_online[carrier], *fields)


class ChordedNetwork:
    """`reach` is where a parabola's chords end, as the slope by which the chord to there is steeper than the tangent.

    Each MW that is lost beyond the tangent costs the carrier's `toll`, and each MW that a flow moves along a parabola
    costs `friction`.
    """

    def __init__(
        self, state: GridState, centre: Floats, reach: float, heading: Floats, toll: Floats, friction: float
    ) -> None:
        grid, losses = state.grid, state.grid.losses
        assert losses is not None
        self.buses, self.carriers = grid.buses, len(centre)
        links = self.carriers - grid.lines
        is_online = np.append(state.topology.is_online, np.ones(links, dtype=bool))
        self.lossy = lossy = np.flatnonzero(losses.is_lossy & is_online)
        both = _of_parabolas(losses, is_online, centre, reach), _of_curves(losses, is_online, centre, heading)
        self._chords = chords = Chords._make(map(np.concatenate, zip(*both, strict=True)))

        def by_carrier(values: Floats) -> Sparse:
            return sparse.csr_array((values, (chords.carrier, np.arange(len(values)))), (self.carriers, len(values)))

        lost = losses.halves.T @ by_carrier(chords.lost)
        if losses.at_receiving:
            lost += losses.onward.T @ by_carrier(chords.onward)
        carriers, buses = diagonal(np.ones(self.carriers)), diagonal(np.ones(grid.buses))
        self.terminals = np.append(state.network.free, grid.buses + np.arange(links))  # those that have a row
        leaving = sparse.block_diag([state.topology.incidence.T, diagonal(np.ones(links))], format="csr")
        drawn = sparse.eye_array(grid.terminals, grid.buses, format="csr")
        self.matrix: Sparse = sparse.block_array(
            [
                [-drawn[self.terminals], -leaving[self.terminals], None],
                [None, state.voltage_law @ carriers[: grid.lines], None],
                [buses, None, -lost],
                [None, carriers[lossy], -by_carrier(chords.way)[lossy]],
            ],
            format="csr",
        )
        self.drawn_at_centre = losses.drawn_by(centre[None])[0]
        self.terminals_at_centre = leaving @ centre + drawn @ self.drawn_at_centre
        free = np.append(np.full(grid.buses, np.inf), np.where(is_online, np.inf, 0))
        self.lower, self.upper = np.append(-free, np.zeros(len(chords.way))), np.append(free, chords.length)
        costs = toll[chords.carrier] * chords.excess + friction * (losses.per_square[chords.carrier] > 0)
        self.cost, self.is_basic = np.append(np.zeros(len(free)), costs), np.append(free > 0, chords.is_basic)

    def parts(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Of its columns' values: the loss at each bus, the change in each flow, and what each carrier burns.

        That is what its chords lose beyond what they would if they were filled from the centre out.
        """
        chords, (drawn, moved, filled) = self._chords, np.split(x, [self.buses, self.buses + self.carriers])
        net = sums(chords.carrier, chords.way * filled, self.carriers)
        in_order = np.clip(chords.way * net[chords.carrier] - chords.start, 0, chords.length)
        return self.drawn_at_centre + drawn, moved, sums(chords.carrier, (filled - in_order) * chords.excess, len(net))

    def marginal_costs(self, duals: Floats) -> Floats:
        """By carrier, from its rows' duals: what its loss adds to the cost of one more MW of flow."""
        costs = np.zeros(self.carriers)
        costs[self.lossy] = -duals[len(duals) - len(self.lossy) :]
        return costs
