"""A long table, read from its top a day at a time."""

from collections.abc import Iterator

import polars as pl


class Cursor:
    def __init__(self, batches: Iterator[pl.DataFrame]) -> None:
        self._batches, self._rest = batches, next(batches)

    def take(self, *conditions: pl.Expr) -> pl.DataFrame:
        """The next rows, for as long as they meet the conditions."""
        taken = [self._rest.clear()]
        while self.has_more():
            others = self._rest.select(~pl.all_horizontal(conditions).fill_null(False)).to_series().arg_true()
            count = others[0] if len(others) else len(self._rest)
            taken.append(self._rest[:count])
            self._rest = self._rest[count:]
            if len(others):
                break
        return pl.concat(taken, rechunk=True)

    def has_more(self) -> bool:
        if self._rest.is_empty():
            self._rest = next((batch for batch in self._batches if len(batch)), self._rest)
        return not self._rest.is_empty()
