"""Rows of a table as plain arrays. Making a frame has a fixed cost, so many small pieces become one frame."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints

DECIMALS = 9
ROWS_AT_ONCE = 100_000
LEAST_ROWS = 20  # that a piece counts as, since even an empty one takes memory


class Texts(NamedTuple):
    names: Sequence[str | None]
    which: Ints  # each row's place in the names


class Same(NamedTuple):
    """One value, or none, in every row."""

    value: str | int | None
    kind: type[pl.DataType]


Column = Floats | Ints | Texts | Same  # NaN is an empty cell
Piece = dict[str, Column]


def texts(values: Sequence[str]) -> Texts:
    places = {name: place for place, name in enumerate(dict.fromkeys(values))}
    return Texts(list(places), np.array([places[value] for value in values], dtype=int))


def frames(pieces: Iterable[tuple[str, Piece]]) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each table's rows keep their order. Pieces and frames come with their table's name."""
    waiting, rows = defaultdict[str, list[Piece]](list), defaultdict[str, int](int)
    for name, piece in pieces:
        waiting[name].append(piece)
        rows[name] += max(_length(piece), LEAST_ROWS)
        if rows[name] >= ROWS_AT_ONCE:
            yield name, _frame(waiting[name])
            waiting[name], rows[name] = [], 0
    yield from ((name, _frame(own)) for name, own in waiting.items() if own)


def _length(piece: Piece) -> int:
    column = next(column for column in piece.values() if not isinstance(column, Same))
    return len(column.which if isinstance(column, Texts) else column)


def _frame(pieces: list[Piece]) -> pl.DataFrame:
    piece_of_row = np.arange(len(pieces), dtype=np.uint32).repeat([_length(piece) for piece in pieces])
    return pl.DataFrame({name: _joined([piece[name] for piece in pieces], piece_of_row) for name in pieces[0]})


def _joined(columns: list[Any], piece_of_row: Ints) -> pl.Series:
    if isinstance(columns[0], Same):
        return pl.Series([column.value for column in columns], dtype=columns[0].kind).gather(piece_of_row)
    if isinstance(columns[0], Texts):
        return _joined_texts(columns)
    values = np.concatenate(columns)
    if values.dtype != float:
        return pl.Series(values.astype(np.int64, copy=False))
    return pl.Series(values.round(DECIMALS) + 0.0, nan_to_null=True)


def _joined_texts(columns: list[Texts]) -> pl.Series:
    """Most pieces share one list of names, which is then converted once."""
    names, starts = list[str | None](), dict[int, int]()
    for column in columns:
        if id(column.names) not in starts:
            starts[id(column.names)] = len(names)
            names += column.names
    places = np.concatenate([column.which.astype(np.uint32) + starts[id(column.names)] for column in columns])
    return pl.Series(names, dtype=pl.String).gather(places)
