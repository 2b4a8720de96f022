"""Numbers in sentences."""

from collections.abc import Sequence


def counted(count: float, noun: str, plural: str = "") -> str:
    """`1 interval`, `1,200 intervals`."""
    return f"{count:,.10g} {noun if count == 1 else plural or f'{noun}s'}"


def number(value: float, decimals: int = 0) -> str:
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def short(value: float) -> str:
    """With up to two decimals."""
    return number(value, 2).rstrip("0").rstrip(".")


def dollars(value: float) -> str:
    return f"{'-' if round(value, 2) < 0 else ''}${number(abs(value), 2)}"


def joined(parts: Sequence[str], most: int = 1000) -> str:
    """`a, b and c`, or `a, b and 5 more`."""
    shown = list(parts[:most])
    if len(parts) > most:
        shown.append(f"{len(parts) - most:,} more")
    *first, last = shown or [""]
    return f"{', '.join(first)} and {last}" if first else last
