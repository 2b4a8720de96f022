"""A PyPSA generator's cost, as a price or as blocks."""

from itertools import pairwise

import numpy as np

from clearing.arrays import Floats
from clearing.importers.curves import Offer
from clearing.importers.grid import Record
from clearing.importers.pypsa_elements import Elements
from clearing.importers.pypsa_network import Component
from clearing.words import counted

LEAST_WIDTH_MW = 1e-3


def set_cost(elements: Elements, unit: Component, record: Record, range_mw: tuple[float, float], blocks: int) -> None:
    sign, (least, most) = unit.number("sign", 1), range_mw
    curvature = elements.constant(unit, "marginal_cost_quadratic", 0) / sign**2
    points, price = unit.curves.get("marginal_cost"), unit.values("marginal_cost") / sign
    if points is None and not curvature:
        elements.set(record, "price", price)
        return
    if curvature < 0 or (points is not None and (np.diff(points[1:, 1]) < 0).any()):
        elements.remarks.refuse("a marginal cost must not fall as output rises: Generator", unit.name)
        return
    mw = _steps(elements, unit, range_mw, curvature, blocks) if curvature else np.zeros(0)
    if points is None:
        elements.set(record, "offer_adder", price)
        cost = curvature * mw**2
    else:
        # A point's price is that of the stretch up to it, and the points run from 0 to 1 per unit.
        own = points[:, 0] * elements.capacity(unit, "p_nom")
        at_points = np.cumsum([0, *(np.diff(own) * points[1:, 1] / abs(sign))])
        mw = np.unique(np.append(mw[(mw > least) & (mw < most)], np.sign(sign) * own).round(9))
        cost = np.interp(np.sign(sign) * mw, own, at_points) + curvature * mw**2
    offer = Offer.through(list(zip(mw.tolist(), cost.tolist(), strict=True)), max(most, mw[-1]))
    record |= offer.fields(with_no_load=False)


def _steps(elements: Elements, unit: Component, range_mw: tuple[float, float], curvature: float, blocks: int) -> Floats:
    """The ends of equal blocks, over the output that the network could use, however large p_nom is."""
    least, most = min(range_mw[0], 0), max(range_mw[1], 0)
    low, high = max(least, -elements.most_supplied_mw), min(most, elements.most_drawn_mw)
    mw = np.unique([0, *np.linspace(low, max(high, low + LEAST_WIDTH_MW), blocks + 1).round(9)])
    error = curvature * max(later - earlier for earlier, later in pairwise(mw))
    elements.price_errors[unit.name] = float(error)
    if high < most:
        elements.remarks.note("The last block also covers the output that nothing in the network could take", unit.name)
    return mw


def error_notes(elements: Elements, blocks: int) -> list[str]:
    if not (errors := elements.price_errors):
        return []
    worst = max(errors, key=errors.__getitem__)
    return [
        f"Each quadratic cost is cut into {counted(blocks, 'block')} (--blocks). A price may then be off by up to "
        f"{errors[worst]:.3g} $/MWh, that of {worst!r}."
    ]
