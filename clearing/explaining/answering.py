"""From a question to its explanation."""

import math
import unicodedata
from collections.abc import Sequence

import polars as pl

from clearing.case.clock import intervals_until
from clearing.errors import InputError, quoted, suggestion
from clearing.explaining.constraint import constraint_facts
from clearing.explaining.constraint_words import constraint_paragraphs
from clearing.explaining.day_view import DayView
from clearing.explaining.explanation import Explanation, Question
from clearing.explaining.line import line_facts
from clearing.explaining.line_words import line_paragraphs
from clearing.explaining.phrases import Times, market_of
from clearing.explaining.price import PriceFacts
from clearing.explaining.price_words import price_paragraphs
from clearing.explaining.resource import resource_facts
from clearing.explaining.resource_words import resource_paragraphs
from clearing.results.market_view import MarketView, chosen_result
from clearing.results.names import KEY
from clearing.results.reading import DAMAGE, TableSource
from clearing.verify.findings import UnreadableError


class Answerer:
    """It keeps the latest day whose prices it has explained, since questions about prices come in series."""

    def __init__(self, source: TableSource) -> None:
        self._source = source
        self._latest: tuple[tuple[object, ...], PriceFacts] | None = None

    def answer(self, question: Question) -> Explanation:
        try:
            return self._answer(question)
        except (UnreadableError, *DAMAGE):
            raise InputError("a table or the summary is damaged; `clearing verify` says where") from None

    def _answer(self, question: Question) -> Explanation:
        results, case = self._source.summary["results"], self._source.request.case
        is_forward = question.forward or not results
        market = MarketView(self._source, None if is_forward else chosen_result(self._source, vars(question)))
        if not market.has_detail:
            raise InputError("this run kept only its settlement; run it again without --tables summary")
        subjects = [name for name in ("bus", "resource", "line", "constraint") if getattr(question, name) is not None]
        if not subjects and len(case.bus_names) == 1:
            subjects = ["bus"]
        if len(subjects) != 1:
            raise InputError("give one of --bus, --resource, --line and --constraint")
        for option, subject in (("interval", "bus"), ("day", "resource")):
            if getattr(question, option) is not None and subjects != [subject]:
                raise InputError(f"{option}: goes only with --{subject}")
        if subjects == ["bus"]:
            facts, in_words = self._price(market, question), price_paragraphs
        elif subjects == ["resource"]:
            name = _known("resource", question.resource, [resource.name for resource in case.resources])
            facts, in_words = resource_facts(market, name, question.day), resource_paragraphs
        elif subjects == ["constraint"]:
            name = _known("constraint", question.constraint, case.constraint_names)
            facts, in_words = constraint_facts(market, name), constraint_paragraphs
        else:
            names = [branch.name for branch in (*case.lines, *case.links, *case.interfaces)]
            facts, in_words = line_facts(market, _known("line", question.line, names)), line_paragraphs
        times = Times(has_dates=market.request.chain.end * case.interval_minutes > 25 * 60)
        return Explanation(facts, in_words(facts, market_of(facts, len(results) > 1), times))

    def _price(self, market: MarketView, question: Question) -> dict[str, object]:
        names = market.case.bus_names
        bus = _known("bus", names[0] if question.bus is None else question.bus, names)
        interval = _interval(market, bus, question.interval)
        day = market.request.chain.day_at(interval - 1)
        key = day.number, *map(market.about.get, KEY)
        if self._latest is None or self._latest[0] != key:
            self._latest = key, PriceFacts(DayView(market, day))
        return self._latest[1].of(bus, interval)


def _known(what: str, given: object, names: Sequence[str]) -> str:
    if (name := unicodedata.normalize("NFC", str(given).strip())) not in names:
        raise InputError(f"{what}: the case has no {quoted(name)}{suggestion(name, names)}")
    return name


def _interval(market: MarketView, bus: str, given: int | str | None) -> int:
    """By default, that of the bus's highest price. A clock time means the interval that it falls in."""
    if given is None:
        prices = market.scan("prices").filter(bus=bus)
        return int(prices.select(pl.col("interval").get(pl.col("lmp").arg_max())).collect().item())
    text, case = str(given).strip(), market.case.model_copy(update={"intervals": market.request.chain.end})
    try:
        interval = int(text) if text.lstrip("-").isdecimal() else math.floor(intervals_until(case, text)) + 1
    except (ValueError, OverflowError) as error:
        raise InputError(f"interval: {error}") from None
    if not 1 <= interval <= market.intervals:
        so_far = " so far" if market.intervals < market.request.chain.end else ""
        raise InputError(f"interval: the results have 1 to {market.intervals}{so_far} (got {quoted(given)})")
    return interval
