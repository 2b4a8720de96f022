"""Numbers as people type them: decimal commas, thousands separators, and signs or units around them."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats
from clearing.errors import quoted

_SPACING = re.compile("(?<=\\d)[ \u00a0\u202f\u2009'\u2019](?=\\d{3}(?!\\d))")
# Dashes for a minus, and the full-width characters of East Asian keyboards.
PLAIN_FORMS = {0x2212: "-", 0x2013: "-"} | {code + 0xFEE0: chr(code) for code in range(ord("!"), ord("~") + 1)}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
# A cell that opens a JSON list is no number, and says nothing of the file's decimal mark.
_DRESSED = re.compile(r"([^\d\[{]{0,12}?)([.,]?\d[\d.,]*(?:[eE][+-]?\d+)?)(.{0,24})")


class Text(str):
    """A cell that holds text, in a table that types its numbers. Only such a cell's decimal mark is in doubt."""

    __slots__ = ()

    def strip(self, chars: str | None = None, /) -> "Text":
        return Text(super().strip(chars))


def as_text(cell: str) -> str:
    return Text(cell) if "." in cell or "," in cell else cell


def split_number(cell: str) -> tuple[str, str]:
    """The number with its sign, and the unit around it: `($1,200)` gives `-1,200` and `$`."""
    found = _DRESSED.fullmatch(_SPACING.sub("", cell).translate(PLAIN_FORMS))
    if not found:
        return cell, ""
    before, digits, after = (part.strip() for part in found.groups())
    is_bracketed, is_trailing = "(" in before and ")" in after, after == "-"
    negatives = sum([is_bracketed, is_trailing]) + before.count("-")
    if negatives + before.count("+") > 1:
        return cell, ""
    if is_bracketed:
        before, after = before.replace("(", "", 1), after.replace(")", "", 1)
    unit = re.sub("[+-]", "", before).strip() + ("" if is_trailing else after)
    return f"-{digits}" if negatives else digits, unit.strip()


def is_number(cell: str) -> bool:
    """With either decimal mark, and with no unit."""
    number, unit = split_number(cell)
    return not unit and any(spelling.fullmatch(number) for spelling in _SPELLING.values())


def has_thousands_points(cells: Iterable[str]) -> bool:
    """Whether a column is like `900, 1.200`. Whatever writes 1.2 as `1.200` would also write 900 as `900.000`."""
    numbers = [split_number(cell)[0] for cell in cells if "." in cell or len(cell) > 1]
    is_padded = any(_EITHER.fullmatch(number) and number.endswith("0") for number in numbers if "." in number)
    return is_padded and any(re.fullmatch(r"-?[1-9]\d\d?", number) for number in numbers)


@dataclass(frozen=True)
class NumberStyle:
    """One file's decimal mark. None: nothing in the file shows it."""

    mark: str | None
    point_is_usual: bool = True
    is_typed: bool = False  # then the mark is that of the Text cells, and the others have a point

    @classmethod
    def detect(cls, cells: Iterable[str], point_is_usual: bool) -> "NumberStyle":
        """The first number that has only one reading decides for the file."""
        for cell in cells:
            if "." in cell or "," in cell:
                number = split_number(cell)[0]
                marks = [mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(number)]
                if len(marks) == 1:
                    return cls(marks[0])
        return cls(None, point_is_usual)

    def of(self, cell: str) -> "NumberStyle":
        """For this cell, or any part of it."""
        if not self.is_typed:
            return self
        return NumberStyle(self.mark, self.point_is_usual) if isinstance(cell, Text) else POINT

    def parse_plain(self, cells: list[str]) -> Floats | None:
        """The same as `parse` of each, but quickly. None unless all are digits with at most a sign and a point."""
        has_points = self.mark == "." or (self.mark is None and self.point_is_usual)
        if has_points or (self.is_typed and Text not in map(type, cells)):
            with suppress(ValueError):
                return None if re.search("[^0-9.-]", "".join(cells)) else np.array(cells, dtype=float)
        return None

    def parse(self, cell: str) -> float:
        """Raises ValueError, with a message for the user."""
        if self.is_typed:
            return self.of(cell).parse(cell)
        text, unit = split_number(cell)
        if unit:
            raise ValueError(f"{quoted(cell)} is not a number")
        if self.mark is None and _EITHER.fullmatch(text) and ("," in text or not self.point_is_usual):
            raise ValueError(
                f"{cell!r} may be {re.sub('[.,]', '', text)} or {text.replace(',', '.')}; "
                'set files.decimal to "." or ","'
            )
        mark = self.mark or "."
        if not _SPELLING[mark].fullmatch(text):
            if any(spelling.fullmatch(text) for spelling in _SPELLING.values()):
                raise ValueError(f"{quoted(cell)} does not use this file's decimal mark, {mark!r}")
            raise ValueError(f"{quoted(cell)} is not a number" if cell else "is empty")
        value = float(text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", "."))
        if not math.isfinite(value):
            raise ValueError(f"{quoted(cell)} is too large")
        return value


POINT = NumberStyle(".")
