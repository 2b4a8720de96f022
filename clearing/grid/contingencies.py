"""Flows after a contingency, and an exact search for those that pass their limits.

Losing some lines moves each other line's flow by its outage factors times the flows that were lost. The matrix of all
those factors is too large to keep. So each line keeps its largest, and a bound on the rest. The rest are worked out
again only for a line whose margin that bound could use up.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Ints, Mask, nonzero
from clearing.grid.network import SOLVED_AT_ONCE, Network

KEPT_FACTORS = 64  # for each line
BUILT_AT_ONCE = 256  # contingencies
SEARCHED_AT_ONCE = 2_000_000  # factors
NEAR_MW = 1e-3  # a flow this close to its limit is found too
LARGEST_FACTOR = 1e7  # beyond it, negative reactances cancel the lines that remain, and flows are undefined

Circulation = Callable[[int], Floats]  # one column of Network.circulation
Candidates = tuple[Ints, Ints, Floats]  # line, contingency within its group, and the factors: (candidates, lines lost)


def pair_key(contingency: Ints, line: Ints, is_backward: Ints, lines: int) -> Ints:
    """A pair is one direction of a line's limit, after one contingency."""
    return np.asarray((contingency.astype(np.int64) * lines + line) * 2 + is_backward)


def pair_parts(key: Ints, lines: int) -> tuple[Ints, Ints, Ints]:
    """The contingency, the line, and the direction as 1 or -1."""
    contingency, line = np.divmod(key // 2, max(lines, 1))
    return contingency, line, 1 - 2 * (key % 2)


class Security:
    """The contingencies that one network can be secured against. Lines that are out already are not lost again."""

    def __init__(self, network: Network, contingencies: Sequence[Sequence[int]], circulation: Circulation) -> None:
        self.network, self._circulation, topology = network, circulation, network.topology
        self.lost = [[line for line in lines if topology.is_online[line]] for lines in contingencies]
        self._sizes = np.array([0 if topology.is_split_by(lines) else len(lines) for lines in self.lost], dtype=int)

    @cached_property
    def _groups(self) -> list["Group"]:
        numbers = (np.flatnonzero(self._sizes == size) for size in np.unique(self._sizes) if size)
        return [Group(self.network, own, np.array([self.lost[c] for c in own]), self._circulation) for own in numbers]

    @cached_property
    def is_secured(self) -> Mask:
        """By contingency."""
        secured = np.zeros(len(self.lost), dtype=bool)
        for group in self._groups:
            secured[group.numbers] = group.is_defined
        return secured

    @property
    def undefined(self) -> Ints:
        """The contingencies that split no island, and yet leave flows that no equation decides."""
        return np.flatnonzero((self._sizes > 0) & ~self.is_secured)

    def weights(self, key: int) -> tuple[Ints, Floats]:
        """A pair's flow, in its direction, as a weighted sum of the flows before the contingency."""
        contingency, line, sign = (int(part) for part in pair_parts(np.array(key), self.network.lines))
        lost = self.lost[contingency]
        driven = np.array([self._circulation(each)[[line, *lost]] for each in lost])
        return np.array([line, *lost]), sign * np.append(1, -np.linalg.solve(driven[:, 1:], driven[:, 0]))

    def worst(self, flows: Floats, limits: Floats) -> tuple[Floats, Ints]:
        """Each line's largest flow after any contingency, and that pair's key. All are (intervals, lines).

        A line that stays clear of its limit has 0 for both.
        """
        worst, keys = np.zeros(flows.shape), np.zeros(flows.shape, dtype=np.int64)
        limited = np.flatnonzero(np.isfinite(limits).any(axis=1))
        for first in range(0, len(limited), SOLVED_AT_ONCE):
            at = limited[first : first + SOLVED_AT_ONCE]
            before, near = np.ascontiguousarray(flows[at].T), limits[at].T - NEAR_MW
            for group in self._groups:
                for line, own, factors in group.candidates(before, near):
                    after = before[line] + np.einsum("pk,pkt->pt", factors, before[group.lost[own]])
                    pair, t = nonzero(abs(after) > np.maximum(near[line], worst[at[None], line[:, None]]))
                    # In rising order, so that each line's worst is written last.
                    order = np.argsort(abs(after[pair, t]), kind="stable")
                    pair, t = pair[order], t[order]
                    found = at[t], line[pair]
                    worst[found] = abs(after[pair, t])
                    keys[found] = pair_key(group.numbers[own[pair]], line[pair], after[pair, t] < 0, flows.shape[1])
        return worst, keys


class Group:
    """Contingencies that each take out the same number of lines."""

    def __init__(self, network: Network, numbers: Ints, lost: Ints, circulation: Circulation) -> None:
        self.numbers, self.lost, self._circulation = numbers, lost, circulation  # `lost` is (contingencies, lines lost)
        lines, size = network.lines, lost.shape[1]
        # A lost line is one whose phase shift stops its flow. These are those shifts, per MW of the lost flows.
        self._shifts = np.empty((len(lost), size, size))
        self.is_defined = np.empty(len(lost), dtype=bool)
        self._kept, self._factors = np.zeros((lines, 0), dtype=np.int32), np.zeros((lines, 0, size))
        self._rest = np.zeros(lines)  # no contingency that a line has not kept moves it by more, per MW lost
        for first in range(0, len(lost), BUILT_AT_ONCE):
            self._add(network, np.arange(first, min(first + BUILT_AT_ONCE, len(lost)), dtype=np.int32))
        self._size = abs(self._factors).sum(axis=2)
        self._largest = self._size.max(axis=1)

    def _add(self, network: Network, own: Ints) -> None:
        lost = self.lost[own]
        driven = network.circulation(lost.ravel()).reshape(-1, *lost.shape)
        among = driven[lost, np.arange(len(own))[:, None]]
        is_singular = np.linalg.det(among) == 0
        among[is_singular] = np.eye(lost.shape[1])
        self._shifts[own] = -np.linalg.inv(among)
        factors = np.einsum("lck,ckj->lcj", driven, self._shifts[own])
        self.is_defined[own] = is_defined = ~is_singular & (abs(factors).max(axis=(0, 2)) < LARGEST_FACTOR)

        factors = np.concatenate([self._factors, factors * is_defined[:, None]], axis=1)
        kept = np.hstack([self._kept, np.broadcast_to(own, (len(factors), len(own)))])
        if kept.shape[1] > KEPT_FACTORS:
            size, rows = abs(factors).sum(axis=2), np.arange(len(factors))[:, None]
            order = np.argpartition(size, -KEPT_FACTORS - 1, axis=1)[:, -KEPT_FACTORS - 1 :]
            self._rest = np.maximum(self._rest, size[rows, order[:, :1]][:, 0])
            factors, kept = factors[rows, order[:, 1:]], kept[rows, order[:, 1:]]
        self._factors, self._kept = factors, kept

    def candidates(self, flows: Floats, limits: Floats) -> Iterator[Candidates]:
        """Every pair that could reach its limit in one of these intervals. Both arrays are (lines, intervals)."""
        margin = (limits - abs(flows)).min(axis=1)
        lost_mw = abs(flows).max(axis=1)[self.lost].max(axis=1)
        needs_all = self._rest * lost_mw.max() > margin
        near = np.flatnonzero((self._largest * lost_mw.max() > margin) & ~needs_all)
        row, slot = nonzero(self._size[near] * lost_mw[self._kept[near]] > margin[near, None])
        line, own = near[row], self._kept[near[row], slot]
        yield self._defined(line, own, self._factors[line, slot])

        near, step = np.flatnonzero(needs_all), max(SEARCHED_AT_ONCE // self.lost.size, 1)
        for lines in (near[first : first + step] for first in range(0, len(near), step)):
            driven = np.array([self._circulation(line)[self.lost] for line in lines.tolist()])
            factors = np.einsum("lck,ckj->lcj", driven, self._shifts)
            row, group = nonzero(abs(factors).sum(axis=2) * lost_mw > margin[lines, None])
            yield self._defined(lines[row], group, factors[row, group])

    def _defined(self, line: Ints, own: Ints, factors: Floats) -> Candidates:
        is_defined = self.is_defined[own]
        return line[is_defined], own[is_defined], factors[is_defined]
