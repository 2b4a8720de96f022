"""What becomes of each input in PyPSA's tables of components. A test fails on one that is missing here."""

import re
from enum import Enum


class Fate(Enum):
    IMPORTED = "imported"
    REFUSED = "refused if it is set"
    NAMED = "left out, and named if it is set"
    IDLE = "of no effect on a dispatch with fixed capacities"


CURVE = "{} as a piecewise curve"

_LABELS = "name carrier type"
_POWER_FLOW = "control q_set"
_INVESTMENT = "build_year lifetime capital_cost overnight_cost discount_rate fom_cost"
_COMMITMENT = (
    "start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before down_time_before "
    "ramp_limit_start_up ramp_limit_shut_down"
)
_RAMPS = "p_init ramp_limit_up ramp_limit_down"
_MAINTENANCE = "maintenance_duration maintenance_pu maintenance_events"  # they count only if it is maintainable
_BRANCH = "bus0 bus1 type x r s_max_pu num_parallel active"


def _size(nominal: str) -> str:
    return f"{nominal} {nominal}_extendable {nominal}_set"


def _expansion(nominal: str) -> str:
    return f"{_INVESTMENT} {nominal}_min {nominal}_max"


def _fates(imported: str = "", refused: str = "", named: str = "", idle: str = "") -> dict[str, Fate]:
    """`~` stands for an attribute's piecewise curve."""
    words = {Fate.IDLE: idle, Fate.NAMED: named, Fate.REFUSED: refused, Fate.IMPORTED: imported}
    return {
        CURVE.format(word[1:]) if word[0] == "~" else word: fate for fate, own in words.items() for word in own.split()
    }


FATES = {
    "Bus": _fates(imported="v_nom x y carrier", idle="name type unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max"),
    "Load": _fates(imported="bus p_set sign active", idle=f"{_LABELS} q_set"),
    "Generator": _fates(
        imported=f"bus active sign carrier efficiency {_size('p_nom')} p_nom_mod p_min_pu p_max_pu p_set e_sum_max "
        f"{_RAMPS} marginal_cost ~marginal_cost marginal_cost_quadratic committable {_COMMITMENT}",
        named="e_sum_min maintainable",
        idle=f"{_LABELS} {_POWER_FLOW} {_expansion('p_nom')} ~capital_cost ~efficiency weight {_MAINTENANCE}",
    ),
    "StorageUnit": _fates(
        imported=f"bus active sign {_size('p_nom')} p_min_pu p_max_pu max_hours marginal_cost spill_cost inflow "
        "efficiency_store efficiency_dispatch standing_loss state_of_charge_initial cyclic_state_of_charge",
        refused="~marginal_cost marginal_cost_quadratic marginal_cost_storage",
        named="p_set p_dispatch_set p_store_set state_of_charge_set",
        idle=f"{_LABELS} {_POWER_FLOW} {_expansion('p_nom')} p_nom_mod ~capital_cost "
        "state_of_charge_initial_per_period cyclic_state_of_charge_per_period",
    ),
    "Store": _fates(
        imported=f"bus active sign {_size('e_nom')} e_min_pu e_max_pu e_initial e_cyclic marginal_cost standing_loss",
        refused="~marginal_cost marginal_cost_quadratic marginal_cost_storage",
        named="p_set e_set",
        idle=f"{_LABELS} q_set {_expansion('e_nom')} e_nom_mod ~capital_cost e_initial_per_period e_cyclic_per_period",
    ),
    "Line": _fates(
        imported=f"{_BRANCH} {_size('s_nom')} length",
        named="v_ang_max",
        idle=f"{_LABELS} g b {_expansion('s_nom')} s_nom_mod ~capital_cost terrain_factor v_ang_min",
    ),
    "Transformer": _fates(
        imported=f"{_BRANCH} {_size('s_nom')} tap_ratio tap_side tap_position phase_shift",
        named="v_ang_max phase_shift_min phase_shift_max",
        idle=f"{_LABELS} g b model {_expansion('s_nom')} s_nom_mod ~capital_cost v_ang_min",
    ),
    "Link": _fates(
        imported=f"bus0 bus1 bus2 active {_size('p_nom')} p_min_pu p_max_pu p_set efficiency marginal_cost",
        refused="committable ~efficiency ~marginal_cost marginal_cost_quadratic",
        named=f"{_RAMPS} delay maintainable",
        idle=f"{_LABELS} {_expansion('p_nom')} p_nom_mod ~capital_cost length terrain_factor {_COMMITMENT} "
        f"{_MAINTENANCE} cyclic_delay efficiency2 ~efficiency2 delay2 cyclic_delay2",
    ),
    "Carrier": _fates(imported="co2_emissions", idle="name color nice_name max_growth max_relative_growth"),
    "GlobalConstraint": _fates(imported="type carrier_attribute sense constant", idle="name investment_period bus"),
}
# PyPSA itself applies the types.
OF_WHOLE_KINDS = {
    "Process": Fate.REFUSED,
    "ShuntImpedance": Fate.NAMED,
    **dict.fromkeys(("LineType", "TransformerType"), Fate.IMPORTED),
    **dict.fromkeys(("Shape", "SubNetwork"), Fate.IDLE),
}


def listed_fate(kind: str, attribute: str) -> Fate | None:
    """A link's later ports are all like its port 2."""
    return OF_WHOLE_KINDS.get(kind) or FATES.get(kind, {}).get(re.sub(r"(?<=[a-z])([3-9]|\d\d+)\b", "2", attribute))


def fate_of(kind: str, attribute: str) -> Fate:
    """Of what a later PyPSA adds, a cost is refused, since it would otherwise become 0."""
    return listed_fate(kind, attribute) or (Fate.REFUSED if "cost" in attribute else Fate.NAMED)
