"""What a dispatch missed, passed or could not help."""

from collections.abc import Iterator, Sequence

import numpy as np

from clearing.arrays import Floats, nonzero
from clearing.case.day import Day
from clearing.lp.span import SMALLEST_VIOLATION, Span
from clearing.results.outcome import IN_MWH, Violations

Finding = tuple[Sequence[str] | str, Sequence[str], Floats]  # kinds, elements, amounts: (intervals, elements)


def violations(span: Span, day: Day, x: Floats, activity: Floats, befores: Floats) -> Violations:
    rows: list[tuple[int, str, str, float]] = []
    for kinds, elements, amounts in _findings(span, day, x, activity, befores):
        for t, index in zip(*nonzero(amounts > SMALLEST_VIOLATION), strict=True):
            kind = kinds if isinstance(kinds, str) else kinds[index]
            rows.append(
                (int(t), kind, elements[index], float(amounts[t, index]) * (day.hours if kind in IN_MWH else 1))
            )
    rows.sort(key=lambda row: row[:2])
    return Violations(
        [row[0] for row in rows], [row[1] for row in rows], [row[2] for row in rows], [row[3] for row in rows]
    )


def _findings(span: Span, day: Day, x: Floats, activity: Floats, befores: Floats) -> Iterator[Finding]:
    market = span.market
    case, stage = market.case, market.stage
    yield stage.penalties.kind, stage.penalties.element, x[:, stage.penalties.column]

    short, over = span.row_lower - activity, activity - span.row_upper
    references = [case.bus_names[bus] for bus in np.unique(market.network.island, return_index=True)[1]]
    yield "unmet_balance", references, short[:, stage.balances]
    yield "unabsorbed_balance", references, over[:, stage.balances]
    yield "reserve_shortage", [reserve.name for reserve in case.reserves], short[:, stage.requirements]
    branches = [branch.name for branch in (*case.lines, *case.interfaces)]
    yield "overload", branches, np.maximum(short[:, stage.rows :], over[:, stage.rows :])

    if len(states := market.ramps):
        units = stage.states.owner[states]
        step = np.nan_to_num(market.states(x)[:, states] - befores[:, states])
        ramps = np.array([(case.generators[g].ramp_up, case.generators[g].ramp_down) for g in units], dtype=float)
        up, down = np.nan_to_num(ramps.T * day.minutes, nan=np.inf)
        beyond = np.maximum(
            step - np.maximum(up, day.start_mw[:, units]), -step - np.maximum(down, day.stop_mw[:, units])
        )
        yield "ramp", [case.generators[g].name for g in units], beyond

    # With no losses and no spread, doing both is the same as doing the difference.
    positions = market.positions(x, span.inputs)
    both = np.minimum(positions[:, stage.legs.charging - 1], -positions[:, stage.legs.charging])
    is_lossy = np.array([unit.charge_efficiency * unit.discharge_efficiency < 1 for unit in case.storage], dtype=bool)
    yield (
        "charging_while_discharging",
        [unit.name for unit in case.storage],
        both * (is_lossy | (day.offer_price != day.bid_price)),
    )
