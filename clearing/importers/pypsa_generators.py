"""PyPSA's generators."""

import numpy as np

from clearing.arrays import Floats
from clearing.importers.curves import tidy
from clearing.importers.grid import Record
from clearing.importers.pypsa_costs import set_cost
from clearing.importers.pypsa_elements import TOLERANCE_MW, Elements
from clearing.importers.pypsa_network import Component

LONG_HOURS = 100_000
IDLING_MW = 1e-6  # with a max_mw of 0, a committable unit is out of service
SWITCH_OF = {"up": "ramp_limit_start_up", "down": "ramp_limit_shut_down"}


def generators(elements: Elements, blocks: int) -> list[Record]:
    return [_generator(elements, unit, blocks) for unit in elements.active("Generator")]


def _generator(elements: Elements, unit: Component, blocks: int) -> Record:
    record, sign, capacity = elements.record(unit, bus="bus"), unit.number("sign", 1), elements.capacity(unit, "p_nom")
    is_committable = bool(unit.static.get("committable"))
    if not sign or (sign < 0 and is_committable):
        elements.remarks.refuse("sign must not be 0, nor negative for a committable Generator", unit.name)
        return record
    record |= {"kind": carrier} if (carrier := unit.static.get("carrier")) else {}
    shares = [unit.values("p_min_pu"), unit.values("p_max_pu")]
    if "marginal_cost" in unit.curves:  # output stays on the curve
        shares = [np.maximum(shares[0], 0), np.minimum(shares[1], 1)]
    least, most = (capacity * share for share in shares) if sign > 0 else (-capacity * share for share in shares[::-1])
    if is_committable:
        least, most = _commit(elements, unit, record, least, most)
    else:
        least, most = elements.within_set_point(unit, least, most)
    elements.set(record, "min_mw", least)
    elements.set(record, "max_mw", most, static=float(max(np.sign(sign) * capacity, most.max())))
    set_cost(elements, unit, record, (float(least.min()), float(most.max())), blocks)

    for field, way in zip(("ramp_up", "ramp_down"), ("up", "down") if sign > 0 else ("down", "up"), strict=True):
        if not np.isnan(share := _ramp(elements, unit, way)):
            record[field] = share * capacity / (60 * elements.time.snapshot_hours)
    is_on = not is_committable or _snapshots_before(unit) > 0
    if not is_on or not np.isnan(unit.number("p_init")):
        record["initial_mw"] = sign * unit.number("p_init") if is_on else 0.0
    if (most_mwh := unit.number("e_sum_max", np.inf)) < np.inf:
        weights = elements.time.energy_weights
        record["energy_limit_mwh"] = sign * most_mwh / weights[0]
        if not np.allclose(weights, weights[0]):
            what = "e_sum_max needs the snapshot weightings `generators` in proportion to `objective`"
            elements.remarks.refuse(what, unit.name)
        if sign < 0 or least.min() < 0:
            elements.remarks.refuse("e_sum_max cannot be imported for a Generator that draws power", unit.name)
    return record


def _ramp(elements: Elements, unit: Component, way: str) -> float:
    """Per unit of p_nom. Once a limit on starting or stopping is set, PyPSA takes a missing ramp for 1."""
    share = elements.constant(unit, f"ramp_limit_{way}")
    return 1 if np.isnan(share) and SWITCH_OF[way] in unit.given else share


def _snapshots_before(unit: Component) -> float:
    """Online (positive) or offline (negative). The time offline comes first, since the other is 1 by default."""
    return -unit.number("down_time_before", 0) or unit.number("up_time_before", 1)


def _commit(elements: Elements, unit: Component, record: Record, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """Set a committable unit's fields. Returns its limits while it is on."""
    if unit.number("p_nom_mod", 0) not in (0, unit.number("p_nom", 0)):
        elements.remarks.refuse("p_nom_mod cannot be imported; give each module a committable Generator", unit.name)
    fixed = unit.power("p_set")
    can_run = (least <= most) & ~((fixed == 0) & (least > 0))
    least, most = elements.within_set_point(unit, least, most)
    if (can_run & (most == 0)).any() and elements.capacity(unit, "p_nom"):
        elements.remarks.note(f"Where it may stay on with no output, max_mw is {IDLING_MW:g} and not 0", unit.name)
        most = np.where(can_run & (most == 0), IDLING_MW, most)
    least = np.where(can_run, least, np.minimum(least, least[can_run].max(initial=0)))
    elements.set(record, "online", can_run.astype(float))
    elements.set(record, "must_run", (fixed > 0).astype(float))
    hours, weight = elements.time.snapshot_hours, elements.time.cost_weight
    record |= {
        "committable": True,
        "no_load_cost": elements.constant(unit, "stand_by_cost", 0),
        # PyPSA does not weigh a start by its snapshot, as it does every other cost.
        "start_cost": elements.constant(unit, "start_up_cost", 0) / weight,
        "stop_cost": elements.constant(unit, "shut_down_cost", 0) / weight,
        "min_up_hours": tidy(unit.number("min_up_time", 0) * hours),
        "min_down_hours": tidy(unit.number("min_down_time", 0) * hours),
        "initial_hours": tidy(_snapshots_before(unit) * hours or -LONG_HOURS),
        "start_mw": _switching_mw(elements, unit, "up", least, most),
        "stop_mw": _switching_mw(elements, unit, "down", least, most),
    }
    return least, most


def _switching_mw(elements: Elements, unit: Component, way: str, least: Floats, most: Floats) -> float:
    """The most output in the first or the last interval of a run. A case's is never below any of its minimums."""
    attribute, capacity, ramp = SWITCH_OF[way], elements.capacity(unit, "p_nom"), _ramp(elements, unit, way)
    if np.isnan(ramp):
        return float(max(capacity, most.max(), unit.power("p_init", 0)[0]))
    limit_mw = unit.number(attribute, 1) * capacity
    if (unit.power("p_set") > limit_mw + TOLERANCE_MW).any():
        elements.remarks.refuse(f"p_set above {attribute} cannot be imported: Generator", unit.name)
    if limit_mw < least.max() - TOLERANCE_MW:
        elements.remarks.note(f"{attribute} is below p_min_pu, and is raised to it", unit.name)
    if limit_mw - ramp * capacity > least.min() + TOLERANCE_MW:
        elements.remarks.note(
            "PyPSA's ramp rows also set a least output where these start or stop, since a start-up or shut-down "
            "limit exceeds the ramp by more than p_min_pu; the case does not",
            unit.name,
        )
    return max(limit_mw, float(least.max()))
