"""What a unit of RTS-GMLC costs to run: as an offer, or as a fuel and its heat rates."""

from collections import defaultdict
from typing import Any, NamedTuple

from clearing.errors import InputError, some_quoted
from clearing.importers.curves import Offer, tidy
from clearing.importers.rts_files import Row

TONNES_PER_POUND = 0.45359237e-3
FUELS_NOTE = (
    "Thermal units burn fuels at their heat rates, and offer their VOM on top. The heat of a start is part of its "
    "start_cost, so it follows no change in a fuel's price and emits nothing."
)
BELOW_ZERO_NOTE = "A no-load heat below 0 becomes a no_load_cost, so the fuel and CO2 of these units are overstated"


class Fuel(NamedTuple):
    price: float  # $/MMBtu
    co2: float  # t/MMBtu


def offer(row: Row) -> Offer:
    """With the cost of its fuel."""
    price, variable = row.number("Fuel Price $/MMBTU", 0), row.number("VOM", 0)
    return _curve(row, price, variable) if price else Offer([(row.number("PMax MW"), variable)], 0, 0)


class Fuels:
    """Those of some units. Where one `Fuel` has several prices or rates of CO2, each is a fuel of its own."""

    def __init__(self, units: list[Row]) -> None:
        users = defaultdict[str, dict[Fuel, list[Row]]](dict)
        for row in (row for row in units if any(_fuel(row))):
            users[row.text("Fuel", "fuel")].setdefault(_fuel(row), []).append(row)
        self.records: list[dict[str, Any]] = []
        self.below_zero: list[str] = []  # the units whose heat curves meet 0 MW below 0
        self._names: dict[str, str] = {}  # by unit
        for stem, variants in users.items():
            for name, (fuel, rows) in zip(_names(stem, list(variants.values())), variants.items(), strict=True):
                self.records.append({"name": name, **fuel._asdict()})
                self._names |= {row.text("GEN UID"): name for row in rows}

    def cost_fields(self, row: Row, with_no_load: bool) -> dict[str, Any]:
        """A unit that burns none of these fuels has all of its cost in its offer."""
        if (name := self._names.get(row.text("GEN UID"))) is None:
            return offer(row).fields(with_no_load)
        heat = _curve(row, per_mmbtu=1, per_mwh=0)
        blocks = [(tidy(mw), tidy(rate)) for mw, rate in heat.blocks]
        fields = {"price": row.number("VOM", 0), "fuel": name, "heat_rate": blocks if blocks[1:] else blocks[0][1]}
        if with_no_load and heat.no_load_cost < -1e-9:
            self.below_zero.append(row.text("GEN UID"))
            fields["no_load_cost"] = tidy(heat.no_load_cost * _fuel(row).price)
        elif with_no_load and heat.no_load_cost > 1e-9:
            fields["no_load_heat"] = tidy(heat.no_load_cost)
        return fields

    def notes(self) -> list[str]:
        notes = [FUELS_NOTE] if self.records else []
        if self.below_zero:
            notes.append(f"{BELOW_ZERO_NOTE}: {some_quoted(self.below_zero)}.")
        return notes


def _fuel(row: Row) -> Fuel:
    co2 = TONNES_PER_POUND * row.number("Emissions CO2 Lbs/MMBTU", 0)
    return Fuel(row.number("Fuel Price $/MMBTU", 0), tidy(co2))


def _names(stem: str, users: list[list[Row]]) -> list[str]:
    """For the variants of one fuel: their units' categories, if those tell them apart, and else numbers."""
    if len(users) == 1:
        return [stem]
    categories = [rows[0].text("Category", "") for rows in users]
    if len(set(categories)) == len(users) and all(category.startswith(f"{stem} ") for category in categories):
        return categories
    return [f"{stem} {number}" for number in range(1, len(users) + 1)]


def _curve(row: Row, per_mmbtu: float, per_mwh: float) -> Offer:
    """Heat rates are in BTU/kWh: an average up to the first point, and an increment to each later one."""
    most = row.number("PMax MW")
    mw = most * row.number("Output_pct_0")
    points = [(mw, (per_mmbtu * row.number("HR_avg_0") / 1000 + per_mwh) * mw)]
    while row.has(f"Output_pct_{len(points)}") and row.has(f"HR_incr_{len(points)}"):
        mw, (last_mw, last_cost) = most * row.number(f"Output_pct_{len(points)}"), points[-1]
        if mw == 0:  # unused points are written as zeros
            break
        price = per_mmbtu * row.number(f"HR_incr_{len(points)}") / 1000 + per_mwh
        points.append((mw, last_cost + price * (mw - last_mw)))
    try:
        return Offer.through(points, most)
    except ValueError as error:
        raise InputError(f"{row.place}: Output_pct: {error}") from None
