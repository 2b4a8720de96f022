"""One day of a long run, read as if it were a result folder of its own."""

from functools import cached_property

import polars as pl

from clearing.case.excerpt import Excerpt
from clearing.errors import InputError
from clearing.results.days import Summary, summaries_in
from clearing.results.names import KEY, TOTALS
from clearing.results.reading import ResultFolder
from clearing.run.request import RunRequest


class DayFolder(ResultFolder):
    """It has the day's first result. Its intervals count from the day's first."""

    def __init__(self, whole: ResultFolder, number: int) -> None:
        request = whole.request
        if not request.case.is_chained:
            raise InputError(f"--day: {whole.path} has one market day, since its case has no forward_hours")
        if not 1 <= number <= whole.summary["days"]:
            raise InputError(f"--day: {whole.path} has days 1 to {whole.summary['days']} (got {number})")
        self.whole, self.day = whole, request.chain.day(number)
        self._row = whole.scan("days").filter(day=number).head(1).collect().row(0, named=True)
        forward, result = summaries_in(self._row)
        known = {key: value for key, value in result.items() if value is not None}
        results: list[Summary] = [known | {"degraded": []}] if result["method"] else []
        summary = whole.summary | {"forward": forward, "results": results, "comparison": [], "perfect_information": []}
        summary |= {"days": 1, "complete": True, "failures": [], "warnings": []}
        case = Excerpt(self.day.first, self.day.stop, request.chain.end).of(request.case)
        storage = [
            unit.model_copy(update={"initial_mwh": self._stored.get(unit.name, unit.initial_mwh)})
            for unit in case.storage
        ]
        case = case.model_copy(update={"name": f"{case.name}, day {number}", "storage": storage})
        options = request.options.model_copy(update={"scenarios": None, "forward_only": not results})
        super().__init__(whole.path, RunRequest(case, options), summary)

    def scan(self, name: str) -> pl.LazyFrame:
        if name in TOTALS:
            return self._own(TOTALS[name]).filter(day=self.day.number)
        shifted = self._own(name).filter(pl.col("interval").is_between(self.day.first + 1, self.day.stop))
        return shifted.with_columns(pl.col("interval") - self.day.first)

    @cached_property
    def _stored(self) -> dict[str, float]:
        """By storage unit, when the day begins."""
        table = "dispatch" if self._row["method"] else "forward_dispatch"
        if not self.whole.file(table):
            return {}
        rows = self._own(table).filter(interval=self.day.first).drop_nulls("stored_mwh")
        return dict(rows.select("resource", "stored_mwh").collect().rows())

    def _own(self, name: str) -> pl.LazyFrame:
        rows = self.whole.scan(name)
        is_shared = name.startswith("forward_") or not self._row["method"]
        return rows if is_shared else rows.filter(**{part: self._row[part] for part in KEY})
