"""Flows after each contingency, from a power flow with its lines really removed."""

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.grid.topology import Out
from clearing.verify.findings import Findings, UnreadableError, positions
from clearing.verify.grid import FLOW_MW, PowerFlows
from clearing.verify.network import Kirchhoff
from clearing.verify.prices import PRICE
from clearing.verify.sample import Sample

LARGEST_MW = 1e9  # beyond it, negative reactances cancel the lines that remain


class ListedPairs:
    """The rows of `contingency_flows`."""

    def __init__(self, flows: PowerFlows) -> None:
        tables = flows.tables
        frame, table = tables.frames["contingency_flows"], f"{tables.prefix}contingency_flows"
        self.at = frame["interval"].fill_null(0).to_numpy() - 1
        if ((self.at < 0) | (self.at >= len(tables.series))).any():
            raise UnreadableError(f"{table}: interval: must run from 1 to {len(tables.series)}")
        self.contingency = positions(frame, table, "contingency", list(tables.case.contingency_lines))
        self.line = positions(frame, table, "line", tables.names("lines"))
        self.mw, self.shadow = frame["mw"].to_numpy(), frame["shadow_price"].to_numpy()
        self.names = [
            f"interval {t}: {line} after {lost}" for t, line, lost in frame["interval", "line", "contingency"].rows()
        ]


def check_contingencies(flows: PowerFlows, are_duals: bool, sample: Sample, found: Findings) -> Floats:
    """Every listed contingency, and as many more as the sample allows. Returns what they add to the prices."""
    tables, prices = flows.tables, np.zeros(flows.injection.shape)
    if not tables.case.contingencies:
        return prices
    listed, names, limit = ListedPairs(flows), tables.names("lines"), tables.series.line_emergency_mw
    lost, steps = list(tables.case.contingency_lines.values()), tables.steps
    worst, due = np.zeros((len(limit) // steps, len(names))), np.full(len(listed.at), np.inf)
    for number in _chosen(flows, lost, listed, sample, found).tolist():
        for at, out in flows.stretches:
            if (network := _after(flows, out, lost[number])) is None:
                continue
            after = network.flows(flows.injection[at][::steps])
            if not abs(after).max() < LARGEST_MW:
                continue
            periods = slice(at.start // steps, at.stop // steps)
            np.maximum(worst[periods], abs(after), out=worst[periods])
            rows = np.flatnonzero((listed.contingency == number) & (listed.at >= at.start) & (listed.at < at.stop))
            due[rows] = after[(listed.at[rows] - at.start) // steps, listed.line[rows]]
            priced, row = np.unique(listed.at[rows], return_inverse=True)
            per_mw = np.zeros((len(priced), len(names)))
            np.add.at(per_mw, (row, listed.line[rows]), listed.shadow[rows])
            prices[priced] += network.prices(per_mw)

    found.equal("flow after a contingency", listed.mw, due, listed.names, FLOW_MW)
    over = np.maximum(worst.repeat(steps, axis=0) - limit, 0)
    reported = tables.reported("contingency_overload", names)
    found.equal("MW past the emergency rating, against what violations reports", over, reported, names, FLOW_MW)
    _check_shadow_prices(flows, listed, over, are_duals, found)
    return prices


def _chosen(flows: PowerFlows, lost: list[list[int]], listed: ListedPairs, sample: Sample, found: Findings) -> Ints:
    """Beyond those listed, a sample begins with the contingencies that take out the most flow."""
    largest = abs(flows.carried).max(axis=0)
    others = np.setdiff1d(np.arange(len(lost)), listed.contingency)
    ranked = others[np.argsort([-largest[lost[number]].sum() for number in others], kind="stable")]
    unknowns = flows.grid.lines + len(flows.grid.bus)
    drawn = sample.drawn(ranked, unknowns * (len(flows.injection) // flows.tables.steps + 100 * len(flows.stretches)))
    found.contingencies += len(lost) - len(others) + len(drawn)
    found.contingencies_skipped += len(others) - len(drawn)
    return np.union1d(listed.contingency, drawn).astype(int)


def _after(flows: PowerFlows, out: Out, lost: list[int]) -> Kirchhoff | None:
    """None for a contingency that does not count: its lines are out already, or it splits an island."""
    remaining = tuple(sorted({*out, *lost}))
    if remaining == out:
        return None
    try:
        network = flows.grid.factorised_without(remaining)
    except RuntimeError:
        return None
    is_whole = len(network.topology.references) == len(flows.grid.without(out).topology.references)
    return network if is_whole else None


def _check_shadow_prices(
    flows: PowerFlows, listed: ListedPairs, over: Floats, are_duals: bool, found: Findings
) -> None:
    tables, total = flows.tables, np.zeros(over.shape)
    names, penalty, limit = tables.names("lines"), tables.case.overload_penalty, tables.series.line_emergency_mw
    np.add.at(total, (listed.at, listed.line), abs(listed.shadow))
    found.at_most(
        "shadow prices of a line's contingencies, above their range", total, penalty * np.isfinite(limit), names, PRICE
    )
    if are_duals:
        is_slack = listed.mw * np.sign(listed.shadow) < (limit + over)[listed.at, listed.line] - FLOW_MW
        found.equal(
            "shadow price of a contingency that does not bind", listed.shadow * is_slack, 0, listed.names, PRICE
        )
        is_over = over > FLOW_MW
        found.equal("shadow prices of a contingency overload", total * is_over, penalty * is_over, names, PRICE)
