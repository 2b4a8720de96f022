"""The loss curve of a line or a link, and the part of its loss that does not depend on its flow."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from clearing.arrays import Floats
from clearing.resources.fields import Branch
from clearing.resources.kind import Rule, States
from clearing.resources.time_series import TimeSeries

if TYPE_CHECKING:
    from clearing.resources.interval import Interval

ROUNDING = 1e-7  # of a slope, and in MW

Points = Sequence[tuple[float, float]]  # flow and loss, in MW


def slopes_of(curve: Points) -> Floats:
    flow, loss = np.array(curve).T
    return np.asarray(np.diff(loss) / np.diff(flow))


def idle_loss(curve: Points | None) -> float:
    """At 0 MW."""
    if curve is None:
        return 0.0
    flow, loss = np.array(curve).T
    lost = float((loss[:-1] - slopes_of(curve) * flow[:-1]).max())
    return lost if abs(lost) > ROUNDING else 0.0


def curve_faults(branch: Branch, may_flow_back: bool) -> Iterator[str]:
    if (curve := branch.loss_curve) is None:
        return
    flow = np.array(curve)[:, 0]
    if branch.resistance:
        yield "loss_curve: cannot be given with resistance"
    if (np.diff(flow) <= 0).any():
        yield "loss_curve: flow_mw must rise from one point to the next"
        return
    slopes = slopes_of(curve)
    behind, ahead = (slopes[np.searchsorted(flow[1:-1], 0, side)] for side in ("left", "right"))
    if (falls := np.diff(slopes) < -ROUNDING).any():
        yield f"loss_curve: is not convex: its slope falls at {flow[falls.argmax() + 1]:g} MW"
    elif abs(slopes).max() >= 1:
        yield "loss_curve: loses a whole MW for one more MW of flow; each point is [flow_mw, loss_mw]"
    elif idle_loss(curve) < 0:
        yield "loss_curve: gives a loss below 0 at 0 MW, since its end slopes go on"
    elif ahead < -ROUNDING or (behind > ROUNDING and may_flow_back):
        yield "loss_curve: must lose least at 0 MW, and its end slopes go on; give points for both directions"


class IdleLosses(Rule):
    """What a carrier in service loses with no flow. That has no direction, so half is drawn at each end."""

    @cached_property
    def mw(self) -> Floats:
        """By carrier."""
        carriers = (*self.case.elements("lines"), *self.case.elements("links"))
        return np.array([idle_loss(each.loss_curve) if self.case.losses else 0 for each in carriers], dtype=float)

    def lost(self, series: TimeSeries) -> Floats:
        """(intervals, the carriers that have any)"""
        if not self.mw.any():
            return np.zeros((len(series), 0))
        return np.asarray((np.hstack([series.line_online, series.link_online]) * self.mw)[:, self.mw > 0])

    def inputs(self, series: TimeSeries, before: States) -> dict[str, Floats]:
        return {"mw": self.lost(series)}

    def declare(self, interval: "Interval", given: SimpleNamespace) -> None:
        carriers = (*self.case.elements("lines"), *self.case.elements("links"))
        for carrier, mw in zip(np.flatnonzero(self.mw), given.mw, strict=True):
            for bus in (carriers[carrier].from_bus, carriers[carrier].to_bus):
                interval.inject(bus, -mw / 2)
