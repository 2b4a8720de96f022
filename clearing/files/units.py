"""Units as people write them, and the conversion of a cell to the unit of its field."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import pi
from typing import NamedTuple

from clearing.arrays import Floats
from clearing.errors import quoted
from clearing.files.numbers import NumberStyle, split_number

PROFILE = "a factor or MW"  # stands for the unit of a series that multiplies a field
FACTOR = "a factor, since it multiplies an element's own MW"  # and of one whose field is more than a share
FLAG = "yes or no"
UNSCALED = "its own"  # the unit of a field that may be in MW, MWh, MMBtu or tonnes
FLAGS = dict.fromkeys(("true", "yes", "y", "on"), 1.0) | dict.fromkeys(("false", "no", "n", "off"), 0.0)
SHARES_AS_PERCENT = "no value is above 1, under a header in %; if they are shares, take % out of the header"
FLAG_HINT = re.compile(r"(\w+) ?(?:/|or) ?(\w+)|flag|bool(?:ean)?", re.IGNORECASE)
CURRENCY = r"(?:us|ca|au|nz|[acr])?\$|[€£¥₹]|usd|eur|euros?|gbp|chf|aud|nzd|cad|sek|nok|dkk|pln|czk|jpy|cny|inr|brl|zar"
CURRENCY_SIGNS = {"usd": "$", "us$": "$", "eur": "€", "euro": "€", "euros": "€", "gbp": "£", "jpy": "¥", "inr": "₹"}


class Kind(NamedTuple):
    """The exponents of a unit."""

    money: int = 0
    power: int = 0
    time: int = 0
    angle: int = 0
    heat: int = 0
    mass: int = 0


class Unit(NamedTuple):
    size: Fraction  # in $, MW, hours, degrees, MMBtu and tonnes
    kind: Kind


NUMBER = Kind()
MONEY = Kind(money=1)
POWER = Kind(power=1)
ENERGY = Kind(power=1, time=1)
TIME = Kind(time=1)
_PREFIXES = {
    "": Fraction(1, 10**6),
    "k": Fraction(1, 1000),
    "m": Fraction(1),
    "g": Fraction(1000),
    "t": Fraction(10**6),
}
_SPELLINGS: list[tuple[tuple[str, ...], Fraction | float, Kind]] = [
    (("", "1", "-", "pu", "p.u.", "p.u", "share", "fraction", "factor"), 1, NUMBER),
    (("%", "percent", "pct"), Fraction(1, 100), NUMBER),
    (("h", "hr", "hrs", "hour", "hours"), 1, TIME),
    (("min", "mins", "minute", "minutes"), Fraction(1, 60), TIME),
    (("s", "sec", "second", "seconds"), Fraction(1, 3600), TIME),
    (("day", "days"), 24, TIME),
    (("°", "deg", "degree", "degrees"), 1, Kind(angle=1)),
    (("rad", "radians"), 180 / pi, Kind(angle=1)),
    (("mmbtu",), 1, Kind(heat=1)),
    (("btu",), Fraction(1, 10**6), Kind(heat=1)),
    (("gj",), Fraction(10**9) / Fraction("1055055852.62"), Kind(heat=1)),
    (("t", "tonne", "tonnes", "tco2"), 1, Kind(mass=1)),
    (("kg",), Fraction(1, 1000), Kind(mass=1)),
    (("lb", "lbs"), Fraction("0.00045359237"), Kind(mass=1)),
    (("c", "ct", "¢", "cent", "cents"), Fraction(1, 100), MONEY),
    *(((f"{prefix}w", f"{prefix}va"), size, POWER) for prefix, size in _PREFIXES.items()),
    *(((f"{prefix}wh", f"{prefix}w-h"), size, ENERGY) for prefix, size in _PREFIXES.items()),
]
_WORDS = {word: Unit(Fraction(size), kind) for words, size, kind in _SPELLINGS for word in words}


@lru_cache(1000)
def unit_of(text: str) -> Unit | None:
    """None if it is not known."""
    text = re.sub(r"per[ _]?unit", "pu", text.strip().casefold())
    text = re.sub(r"^(%|percent|pct|pu|p\.u\.)[ _]of[ _](peak|max|maximum|base)\b.*", r"\1", text)
    above, *below = parts = [part.strip() for part in re.split(r"/|(?:^|[ _])per[ _]", text)]
    units = [_simple(part) for part in parts]
    if None in units or "" in below or (not above and len(below) > 1):
        return None
    size, kind = (first := units[0] or _WORDS[""]).size, first.kind
    for unit in filter(None, units[1:]):
        size, kind = size / unit.size, Kind(*(own - other for own, other in zip(kind, unit.kind, strict=True)))
    return Unit(size, kind)


def _simple(word: str) -> Unit | None:
    if money := re.fullmatch(rf"(k ?)?(?:{CURRENCY})", word):
        return Unit(Fraction(1000 if money[1] else 1), MONEY)
    return _WORDS.get(word)


def currency_of(unit: str) -> str | None:
    found = re.search(CURRENCY, unit.casefold()) if unit_of(unit) else None
    return CURRENCY_SIGNS.get(found[0], found[0].upper()) if found else None


@lru_cache(1000)
def _factor(stated: str, wanted: str) -> Fraction:
    """Raises ValueError, with a message for the user."""
    if wanted == FLAG and FLAG_HINT.fullmatch(stated):
        return Fraction(1)
    given, own = unit_of(stated), unit_of("" if wanted in (PROFILE, FACTOR, FLAG, UNSCALED) else wanted)
    assert own is not None, wanted
    if given is None:
        raise ValueError(f"the unit {quoted(stated)} is not known; this column is in {wanted or 'no unit'}")
    if wanted == UNSCALED:
        if given.size == 1:
            return given.size
        raise ValueError(f"{quoted(stated)} is not converted here; give it in MW, MWh, MMBtu, tonnes or $")
    if wanted == "per hour":  # a loss that compounds, so that a day's is not 24 times an hour's
        if given.kind == NUMBER or (given.kind == own.kind and given.size in (1, Fraction(1, 100))):
            return given.size
    elif given.kind == own.kind:
        return given.size / own.size
    elif (given.kind == MONEY and own.kind.money and given.size >= 1) or (wanted, given.kind) == (PROFILE, POWER):
        return given.size
    raise ValueError(f"{quoted(stated)} cannot be converted to {wanted or 'a plain number'}")


def per_hour(unit: str) -> str:
    """A unit of energy, as the power that gives as much in an hour. Any other stays."""
    return f"{unit}/h" if (known := unit_of(unit)) and known.kind == ENERGY else unit


@dataclass(frozen=True)
class Measure:
    """How to read one column. Making one raises ValueError if its header's unit does not fit."""

    wanted: str = ""  # the field's unit
    stated: str = ""  # by the header

    def __post_init__(self) -> None:
        self._converted(1.0, self.stated)

    @property
    def is_percent(self) -> bool:
        return bool(self.stated) and unit_of(self.stated) == _WORDS["%"]

    def value(self, cell: str, style: NumberStyle) -> float:
        """A cell's own unit outranks the header's, but a currency sign alone does not. Raises ValueError."""
        if self.wanted == FLAG and cell.casefold() in FLAGS:
            return FLAGS[cell.casefold()]
        number, unit = split_number(cell)
        if not unit:
            return self._converted(style.parse(cell), self.stated)
        if (given := unit_of(unit)) is None:
            raise ValueError(f"{quoted(cell)} is not a number")
        try:
            own = self._converted(style.of(cell).parse(number), unit)
        except ValueError as error:
            raise ValueError(f"{quoted(cell)}: {error}") from None
        return self._converted(own, self.stated) if given == Unit(Fraction(1), MONEY) else own

    def plain_values(self, cells: list[str], style: NumberStyle) -> Floats | None:
        """The same as `value` of each, but quickly. None unless all are plain numbers."""
        values = style.parse_plain(cells)
        if values is None or not self.stated:
            return values
        factor = _factor(self.stated, self.wanted)
        return values * float(factor.numerator) / float(factor.denominator)

    def _converted(self, value: float, unit: str) -> float:
        factor = _factor(unit, self.wanted) if unit else Fraction(1)
        return value * factor.numerator / factor.denominator
