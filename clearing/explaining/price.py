"""Why one bus has its price in one interval."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from clearing.arrays import Mask
from clearing.explaining.causes import CAUSE_OF, Causes
from clearing.explaining.charges import Charges
from clearing.explaining.constraint import described
from clearing.explaining.day_view import DayView
from clearing.explaining.margins import MW, PRICE, margins
from clearing.grid.grid import Grid
from clearing.grid.span import GridSpan
from clearing.verify.tables import MarketTables
from clearing.verify.terms import LINE

Facts = dict[str, Any]


class PriceFacts:
    """It serves for any bus and interval of a day."""

    def __init__(self, view: DayView) -> None:
        self._view, self._tables, self._case = view, view.tables, view.tables.case
        case, tables = self._case, self._tables
        self._line_terms = _line_terms(tables)
        sums = [*(interface.lines for interface in case.interfaces), *self._line_terms.values()]
        self._grid = Grid(case.bus_names, case.lines, sums, [*case.contingency_lines.values()], None)
        self._offers, self._causes, self._charges = margins(tables), Causes(view), Charges(tables)
        self._margins = self._offers.charged(tables)
        self._bus_of = np.array(tables.resource_bus, dtype=int)

    def of(self, bus: str, interval: int) -> Facts:
        view, tables = self._view, self._tables
        at, t = self._case.bus_names.index(bus), interval - 1 - view.day.first
        row = tables.frames["prices"].filter(interval=t + 1, bus=bus).row(0, named=True)
        [(_, state)] = GridSpan(self._grid, tables.series.between(t, t + 1)).states
        is_near = state.topology.island == state.topology.island[at]
        limits, is_joined = list(self._limits(state, is_near, at, t)), self._joined(state.topology.island, at, t)
        congestion = sorted((each for each in limits if each["amount"]), key=lambda part: -abs(part["amount"]))
        marginal = list(self._marginal(is_joined, at, t))
        return {
            **{"bus": bus, "interval": interval, "time": view.market.time(interval), **view.market.about},
            **{"lmp": row["lmp"], "energy": row["energy"], "loss": row.get("loss", 0.0), "congestion": congestion},
            **{"marginal": marginal, "other_limits": [each for each in limits if not each["amount"]]},
            "shortages": list(self._shortages(is_joined, t, row["lmp"], congestion, marginal)),
            **{"links": list(self._links(is_near, t)), "outages": view.surprises(t)},
            "constraints": self._constraints(is_joined, t),
            **{"pricing": view.relaxed_pricing, "has_resources": bool(is_joined[self._bus_of].any())},
        }

    def _limits(self, state: Any, is_near: Mask, bus: int, t: int) -> Iterator[Facts]:
        """Those of its island that have a price.

        An `amount` is that price, times what a MW from here adds to the flow beyond a MW from the mean load.
        """
        weights = self._view.bus_load_mw * is_near
        weights = weights if weights.any() else is_near.astype(float)
        for key, limit in self._priced_limits(t):
            factors, price = state.rows(np.array([key]))[0, :-1], limit["shadow_price"]
            factor = float(factors[bus] - np.average(factors, weights=weights))
            amount = -price * factor if abs(price * factor) > 1e-10 else 0.0
            if amount or (abs(price) > PRICE and np.ptp(factors[is_near]) > 1e-9):
                yield limit | {"amount": amount, "shift_factor": factor}

    def _priced_limits(self, t: int) -> Iterator[tuple[int, Facts]]:
        """Each with its row of the grid. A constraint with lines' flows among its terms is one too."""
        grid, tables = self._grid, self._tables
        places = {name: place for place, name in enumerate(tables.names("lines") + tables.names("interfaces"))}
        lost = {name: place for place, name in enumerate(self._case.contingency_lines)}
        for table in (table for table in ("flows", "contingency_flows") if table in tables.frames):
            for row in tables.frames[table].filter(interval=t + 1).iter_rows(named=True):
                if row["shadow_price"] and row["line"] in places:
                    line, contingency = places[row["line"]], row.get("contingency")
                    key = grid.branches.start + line
                    if contingency:
                        key = grid.rows + 2 * (lost[contingency] * grid.lines + line)
                    limit = {"line": row["line"], "contingency": contingency, "is_constraint": False}
                    yield key, limit | {"mw": row["mw"], "shadow_price": row["shadow_price"]}
        for key, c in enumerate(self._line_terms, grid.branches.start + len(places)):
            if price := float(tables.shadow_prices[t, c]):
                limit = {"line": tables.weights.names[c], "contingency": None, "is_constraint": True}
                yield key, limit | {"mw": None, "shadow_price": price}

    def _constraints(self, is_joined: Mask, t: int) -> list[Facts]:
        """Those with a price and a term near the bus. The dearest come first."""
        tables, own = self._tables, {each.name: each for each in self._case.constraints}
        if not tables.weights.names:
            return []
        rows = tables.frames["constraints"].filter(interval=t + 1)
        rows = rows.filter(pl.Series(self._charges.near(is_joined)), pl.col("shadow_price").abs() > PRICE)
        return [
            {"constraint": name, "value": value, "shadow_price": price, **described(own.get(name))}
            for name, value, price in sorted(
                rows["constraint", "value", "shadow_price"].rows(), key=lambda row: -abs(row[2])
            )
        ]

    def _joined(self, island: Any, bus: int, t: int) -> Mask:
        """The buses of its island, and of those that a link which is not at a limit joins to it."""
        series, places = self._tables.series, {name: place for place, name in enumerate(self._case.bus_names)}
        ends = np.array([[places[link.from_bus], places[link.to_bus]] for link in self._case.links], dtype=int)
        mw = self._tables.flows[0][t, len(self._case.lines) + len(self._case.interfaces) :]
        free = island[ends.reshape(-1, 2)[(mw > series.link_min_mw[t] + MW) & (mw < series.link_max_mw[t] - MW)]]
        joins = sparse.coo_array((np.ones(len(free)), tuple(free.T)), shape=(island.max() + 1,) * 2)
        group = connected_components(joins, directed=False)[1][island]
        return np.asarray(group == group[bus])

    def _marginal(self, is_joined: Mask, bus: int, t: int) -> Iterator[Facts]:
        """Those within a block, whose price is their offer plus an opportunity cost; and those at a tie with it.

        Until it is reported, an offer includes what it pays in constraints.

        The plainest come first: at their offer, then at the guide's opportunity cost, and the nearest in price.
        """
        tables, last, following = self._tables, self._margins.last[t], self._margins.next[t]
        price, guide = tables.lmp[t, self._bus_of], self._view.guide_costs[t]
        is_near, is_inside = is_joined[self._bus_of], last == following
        storage = self._case.among_resources("storage")
        is_inside[storage] &= abs(tables.mw[t, storage]) > MW  # an idle store may bid what it offers
        is_last, is_next = (abs(price - offer) < PRICE for offer in (last, following))
        # The guide's opportunity cost says that an idle resource could move, but not that it has anything to give.
        is_guided_last, is_guided_next = (
            (abs(price - guide - offer) < PRICE) & (abs(tables.mw[t]) > MW) for offer in (last, following)
        )
        takes_last = is_last | is_inside | (is_guided_last & ~is_next)
        offer = np.where(takes_last, last, following)
        own_offer = np.where(takes_last, self._offers.last[t], self._offers.next[t])
        heat_rate = np.where(takes_last, self._offers.last_heat[t], self._offers.next_heat[t])
        is_relaxed = self._view.is_relaxed & np.isfinite(following) & (price > following + PRICE)
        is_marginal = is_near & (is_inside | is_relaxed)
        if not (is_near & is_inside & (is_last | is_guided_last)).any():
            is_marginal |= is_near & (is_last | is_next | is_guided_last | is_guided_next)
        chosen = np.flatnonzero(is_marginal)
        cost, distance = (price - offer)[chosen], abs(price - tables.lmp[t, bus])[chosen]
        is_unexplained = (abs(cost - guide[chosen]) > PRICE) & ~is_relaxed[chosen]
        for place in np.lexsort((distance, is_unexplained, abs(cost) > PRICE)).tolist():
            index = int(chosen[place])
            held_by = self._causes.of(index, t, float(cost[place])) if abs(cost[place]) > PRICE else None
            charges, resource = self._charges.of_a_mw(index, t, heat_rate[index]), self._case.resources[index]
            yield {
                **{"resource": resource.name, "offer": float(own_offer[index])},
                **{"opportunity_cost": round(float(price[index] - own_offer[index]), 9) + 0.0, "bus": resource.bus},
                **{"lmp": float(price[index]), "mw": float(tables.mw[t, index])},
                "cause": CAUSE_OF[held_by] if held_by else "constraint" if charges else None,
                "at_start_or_stop_limit": held_by == "start or stop",
                "charges": charges,
            }

    def _shortages(
        self, is_joined: Mask, t: int, lmp: float, congestion: list[Facts], marginal: list[Facts]
    ) -> Iterator[Facts]:
        """What each `adds` is a part of the parts of the price, and not one more."""
        case, tables = self._case, self._tables
        buses = {load.name: load.bus for load in case.loads}
        running = self._offers.last[t][is_joined[self._bus_of] & (tables.mw[t] > MW)]
        dearest = float(running[np.isfinite(running)].max(initial=0))
        idle = self._offers.next[t][is_joined[self._bus_of]]
        cheapest = float(idle[np.isfinite(idle)].min(initial=np.inf)) if np.isfinite(idle).any() else 0.0
        for row in tables.frames["violations"].filter(interval=t + 1).iter_rows(named=True):
            kind, name = row["kind"], row["element"]
            if kind in ("unserved", "surplus"):
                if not is_joined[case.bus_names.index(buses[name] if kind == "unserved" else name)]:
                    continue
                is_shed = kind == "unserved"
                penalty = case.value_of_lost_load if is_shed else case.surplus_penalty
                adds = max(lmp - dearest, 0) if is_shed else min(lmp - cheapest, 0)
            elif kind.endswith("overload"):
                own = (part for part in congestion if part["line"] == name and not part["is_constraint"])
                parts = (part["amount"] for part in own if bool(part["contingency"]) == (kind != "overload"))
                penalty, adds = case.overload_penalty, sum(parts)
            elif kind == "reserve_shortage":
                [reserve] = [reserve for reserve in case.reserves if reserve.name == name]
                sign = 1 if reserve.direction == "up" else -1
                costs = [
                    sign * each["opportunity_cost"] for each in marginal[:1] if each["resource"] in reserve.providers
                ]
                penalty = reserve.penalty_at(row["amount"])
                adds = sign * float(np.clip(sum(costs), 0, penalty))
            elif kind == "constraint":
                [constraint] = [each for each in case.constraints if each.name == name]
                in_flows = [part["amount"] for part in congestion if part["is_constraint"] and part["line"] == name]
                paid = [
                    part["amount"] for each in marginal[:1] for part in each["charges"] if part["constraint"] == name
                ]
                penalty, adds = constraint.penalty or case.overload_penalty, sum(in_flows or paid)
            else:
                continue
            yield {"kind": kind, "element": name, "mw": row["amount"], "penalty": penalty, "adds": adds} | (
                {"unit": row["unit"]} if kind == "constraint" else {}
            )

    def _links(self, is_near: Mask, t: int) -> Iterator[Facts]:
        """Those of its island that part the prices at their ends: by a limit, a loss or a hurdle."""
        near = {name for name, is_in in zip(self._case.bus_names, is_near, strict=True) if is_in}
        first = len(self._case.lines) + len(self._case.interfaces)
        flows = (each[t, first:].tolist() for each in self._tables.flows)
        for link, mw, price, hurdle in zip(self._case.links, *flows, self._tables.series.link_price[t], strict=True):
            is_costly = abs(mw) > MW and (link.loss_share or hurdle)
            if (abs(price) > PRICE or is_costly) and near & {link.from_bus, link.to_bus}:
                costs = {"loss_share": link.loss_share, "hurdle": float(hurdle)}
                yield {"line": link.name, "mw": mw, "shadow_price": price * (abs(price) > PRICE), **costs}


def _line_terms(tables: MarketTables) -> dict[int, dict[str, float]]:
    """By each constraint that has any: the weights of lines' flows."""
    found, lines = dict[int, dict[str, float]](), tables.names("lines")
    if LINE in tables.weights.of:
        entries = tables.weights.of[LINE].tocoo()
        for c, line, weight in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True):
            found.setdefault(c, {})[lines[line]] = weight
    return found
