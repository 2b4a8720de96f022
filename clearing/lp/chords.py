"""One interval's network as rows of an LP, with each carrier's loss drawn as chords of its parabola.

The chords are short near the centre, which is the carrier's latest flow, and grow longer away from it. All is stated as
a change from the centre. The columns are the loss drawn at each bus, the flow of each carrier, and the chords. The rows
are each bus's balance, each link's flow, the voltage law, each bus's loss, and each lossy carrier's flow.
"""

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Sparse
from clearing.grid.grid import GridState
from clearing.grid.network import diagonal

CHORDS, GROWTH = 6, 4.0  # on each side of the centre, and how much further each reaches than the one before
STEEPEST = 4.0  # how much the outermost chord, which has no end, adds to the slope


class ChordedNetwork:
    """`reach` is where the chords end, as the MW lost per MW by which the chord to there is steeper than the tangent.

    Each MW that is lost beyond the tangent costs the carrier's `toll`, and each MW that a flow moves costs `friction`.
    """

    def __init__(self, state: GridState, centre: Floats, reach: float, toll: Floats, friction: float) -> None:
        grid, losses = state.grid, state.grid.losses
        assert losses is not None
        self.buses, self.carriers = grid.buses, len(centre)
        links = self.carriers - grid.lines
        is_online = np.append(state.topology.is_online, np.ones(links, dtype=bool))
        self.lossy = lossy = np.flatnonzero((losses.per_square > 0) & is_online)

        ends = reach / GROWTH ** np.arange(CHORDS)[::-1]
        starts = np.append(0, ends)
        self._excess = excess = np.tile(np.append(starts[:-1] + ends, max(STEEPEST, 4 * reach)), 2)
        self._way = way = np.repeat([1.0, -1.0], CHORDS + 1)
        lengths = np.tile(np.append(np.diff(starts), np.inf), 2) / losses.per_square[lossy, None]
        of_chord = sparse.kron(sparse.eye_array(len(lossy)), np.ones((1, len(way))), format="csr")
        lost = of_chord @ diagonal((losses.slopes(centre)[lossy, None] * way + excess).ravel())
        moved = of_chord @ diagonal(np.tile(way, len(lossy)))

        carriers, buses = diagonal(np.ones(self.carriers)), diagonal(np.ones(grid.buses))
        self.terminals = np.append(state.network.free, grid.buses + np.arange(links))  # those that have a row
        leaving = sparse.block_diag([state.topology.incidence.T, diagonal(np.ones(links))], format="csr")
        drawn = sparse.eye_array(grid.terminals, grid.buses, format="csr")
        self.matrix: Sparse = sparse.block_array(
            [
                [-drawn[self.terminals], -leaving[self.terminals], None],
                [None, state.voltage_law @ carriers[: grid.lines], None],
                [buses, None, -losses.halves[lossy].T @ lost],
                [None, carriers[lossy], -moved],
            ],
            format="csr",
        )
        self.drawn_at_centre = losses.drawn(losses.of(centre[None]))[0]
        self.terminals_at_centre = leaving @ centre + drawn @ self.drawn_at_centre
        free = np.append(np.full(grid.buses, np.inf), np.where(is_online, np.inf, 0))
        self.lower, self.upper = np.append(-free, np.zeros(lengths.size)), np.append(free, lengths)
        self.cost = np.append(np.zeros(len(free)), toll[lossy, None] * excess + friction)
        self.is_basic = np.append(free > 0, np.tile(np.arange(len(way)) == 0, len(lossy)))

    def parts(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Of its columns' values: the loss at each bus, the change in each flow, and the chords by lossy carrier."""
        drawn, moved, chords = np.split(x, [self.buses, self.buses + self.carriers])
        return self.drawn_at_centre + drawn, moved, chords.reshape(len(self.lossy), len(self._way))

    def burnt(self, chords: Floats) -> Floats:
        """By carrier, in MW: what its chords lose beyond what they would if they were filled from the centre out."""
        lengths = self.upper[self.buses + self.carriers :].reshape(chords.shape)[:, : CHORDS + 1]
        starts = np.cumsum(lengths[:, :-1], axis=1)
        starts = np.hstack([np.zeros((len(starts), 1)), starts])
        in_order = np.clip(abs(chords @ self._way)[:, None] - starts, 0, lengths)
        burnt = np.zeros(self.carriers)
        burnt[self.lossy] = chords @ self._excess - in_order @ self._excess[: CHORDS + 1]
        return burnt
