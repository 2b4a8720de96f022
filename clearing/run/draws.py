"""The scenarios that a sweep draws. Each draw depends on the seed, the scenario and its own element's name alone."""

import hashlib
from collections.abc import Sequence
from itertools import accumulate, chain, islice

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.case.case import Case
from clearing.case.excerpt import Excerpt
from clearing.case.time_series import forecast_series, time_series_of
from clearing.case.timeline import Timeline
from clearing.resources.blocks import with_ranks
from clearing.resources.fields import MayFail
from clearing.resources.generator import Generators, with_availability
from clearing.resources.load import Loads
from clearing.resources.time_series import TimeSeries
from clearing.run.options import ErrorSpec, Options

FORGOTTEN = 40  # an error's share of a later one is below rounding after this many of its lifetimes
DRAWN_AT_ONCE, SPELLS_AT_ONCE = 5000, 64
LOAD, IN_ORDER, COMMON, PLANT, OUTAGE = range(5)  # the streams of a scenario

Stream = tuple[list[int], int]  # a seed, and how many columns take turns in drawing from it


def drawn_series(case: Case, options: Options, scenario: int, excerpt: Excerpt | None = None) -> TimeSeries:
    """The forecast with this scenario's outages and errors: one for all fixed loads, and one for each renewable."""
    excerpt = excerpt or Excerpt.whole(case)
    case, seed = excerpt.of(case), [options.seed, scenario]
    series = forecast = forecast_series(case)
    if options.outages:
        series = _with_outages(case, forecast, seed, excerpt)
    if options.load_error:
        error = _errors(ErrorSpec.parse(options.load_error), [([*seed, LOAD], 1)], excerpt)
        series = series.changed(load_mw=series.load_mw * np.maximum(1 + error * Loads(case).is_fixed, 0))
    if options.renewable_error:
        errs, max_mw = has_errors(case, options), series.max_mw.copy()
        error = _renewable_errors(case, options, [case.generators[g].name for g in np.flatnonzero(errs)], seed, excerpt)
        max_mw[:, errs] = np.clip(max_mw[:, errs] * (1 + error), 0, Generators(case).ratings(forecast)[errs])
        series = with_availability(series, max_mw)
        if case.committable and not case.has_earlier_rules:
            series = series.changed(online=Generators(case).switching.in_service(series.online, max_mw))
    return series


def has_errors(case: Case, options: Options) -> Mask:
    """By generator, under `--renewable-error`."""
    kinds = {kind.casefold() for kind in options.renewable_kind}
    is_chosen = [not kinds or (unit.kind or "").casefold() in kinds for unit in case.generators]
    return np.asarray(Generators(case).is_renewable & np.array(is_chosen, dtype=bool))


def draws_in_turns(options: Options) -> bool:
    """With the options of the first two releases, the plants take turns in one stream, as they did then."""
    is_as_released = options.renewable_error and not options.renewable_kind
    return bool(is_as_released) and ErrorSpec.parse(str(options.renewable_error)).correlation is None


def _renewable_errors(case: Case, options: Options, names: list[str], seed: list[int], excerpt: Excerpt) -> Floats:
    """Where a case builds on another, only the plants of that base take turns."""
    spec = ErrorSpec.parse(str(options.renewable_error))
    order = (names if case.draw_order is None else case.draw_order) if draws_in_turns(options) else []
    others = [name for name in names if name not in order]
    streams = [([*seed, IN_ORDER], len(order)), *(([*seed, PLANT, _key(name)], 1) for name in others)]
    errors = _errors(spec, [*streams, ([*seed, COMMON], 1)], excerpt)
    columns = {name: column for column, name in enumerate([*order, *others])}
    own, common, share = errors[:, [columns[name] for name in names]], errors[:, -1:], spec.correlation
    return np.asarray(np.sqrt(1 - share) * own + np.sqrt(share) * common) if share else own


def _errors(spec: ErrorSpec, streams: Sequence[Stream], excerpt: Excerpt) -> Floats:
    """An excerpt has the errors that the whole case has in its intervals."""

    def uniform(first: int, stop: int) -> Floats:
        return np.hstack([_uniform(seed, first, stop, columns) for seed, columns in streams])

    def normal(first: int, stop: int) -> Floats:
        size, angle = uniform(first, stop), uniform(excerpt.end + first, excerpt.end + stop)
        return np.asarray(spec.first * np.sqrt(-2 * np.log1p(-size)) * np.cos(2 * np.pi * angle))

    if spec.shape == "uniform":
        return np.asarray(spec.first + (spec.second - spec.first) * uniform(excerpt.first, excerpt.stop))
    start = max(excerpt.first - int(FORGOTTEN / max(1 - abs(spec.second), 1e-12)), 0)
    draws = (normal(t, min(t + DRAWN_AT_ONCE, excerpt.stop)) for t in range(start, excerpt.stop, DRAWN_AT_ONCE))
    errors = accumulate(
        chain.from_iterable(draws), lambda error, draw: spec.second * error + np.sqrt(1 - spec.second**2) * draw
    )
    return np.array(list(islice(errors, excerpt.first - start, None)))


def _with_outages(case: Case, forecast: TimeSeries, seed: list[int], excerpt: Excerpt) -> TimeSeries:
    """They come as surprises. The case's own actual values play no part."""
    hours = case.interval_minutes / 60
    outages = {
        (table, each.name): is_out
        for table in ("generators", "links")
        for each in case.elements(table)
        if each.forced_outage_rate
        and (is_out := _is_out(each, hours, [*seed, OUTAGE, _key(f"{table}.{each.name}")], excerpt)).any()
    }
    as_forecast = case.model_copy(update={"actual": {}, "actual_offers": []})
    series = time_series_of(Timeline(as_forecast, case.forecast, outages=outages), forecast)
    return with_ranks(series, forecast.block_price.shape[1])


def _is_out(element: MayFail, hours: float, seed: list[int], excerpt: Excerpt) -> Mask:
    """A Markov chain of two states, which begins in its steady state. A spell lasts at least one interval."""
    rate = element.forced_outage_rate
    repair = min(hours / (element.repair_hours or hours), 1, (1 - rate) / rate)  # this and the next: in one interval
    failure = min(repair * rate / (1 - rate), 1)
    begins_out, ends = _uniform(seed, 0, 1).item() < rate, np.zeros(1)
    with np.errstate(divide="ignore"):
        lasting = np.log1p(-np.array([repair, failure] if begins_out else [failure, repair]))
    while ends[-1] < excerpt.stop:
        draws = _uniform(seed, len(ends), 2 * len(ends) - 1 + SPELLS_AT_ONCE).reshape(-1, 2)
        ends = np.append(ends, ends[-1] + (1 + np.floor(np.log1p(-draws) / lasting)).cumsum())
    changes = np.searchsorted(ends[1:], np.arange(excerpt.first, excerpt.stop), side="right")
    return np.asarray((changes % 2 == 0) == begins_out)


def _uniform(seed: list[int], first: int, stop: int, columns: int = 1) -> Floats:
    """From the generator's raw bits, which NumPy keeps the same in every version; its distributions may change."""
    bits = np.random.PCG64(seed).advance(first * columns)
    return np.asarray((bits.random_raw((stop - first, columns)) >> 11) * 2.0**-53)


def _key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:16])
