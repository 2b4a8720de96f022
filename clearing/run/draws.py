"""The scenarios that a sweep draws."""

from itertools import accumulate, chain, islice

import numpy as np

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.excerpt import Excerpt
from clearing.case.time_series import forecast_series
from clearing.resources.generator import Generators, with_availability
from clearing.resources.load import Loads
from clearing.resources.time_series import TimeSeries
from clearing.run.options import ErrorSpec, Options

FORGOTTEN = 40  # an error's share of a later one is below rounding after this many of its lifetimes
DRAWN_AT_ONCE = 5000


def drawn_series(case: Case, options: Options, scenario: int, excerpt: Excerpt | None = None) -> TimeSeries:
    """The forecast with this scenario's errors: one series for all fixed loads, and one for each renewable."""
    excerpt = excerpt or Excerpt.whole(case)
    case = excerpt.of(case)
    series = forecast_series(case)
    if options.load_error:
        error = _errors(options.load_error, [options.seed, scenario, 0], excerpt, 1)
        is_fixed = Loads(case).is_fixed
        series = series.changed(load_mw=series.load_mw * np.maximum(1 + error * is_fixed, 0))
    if options.renewable_error:
        varies = Generators(case).is_renewable
        error = _errors(options.renewable_error, [options.seed, scenario, 1], excerpt, int(varies.sum()))
        max_mw = series.max_mw.copy()
        max_mw[:, varies] = np.clip(max_mw[:, varies] * (1 + error), 0, Generators(case).ratings(series)[varies])
        series = with_availability(series, max_mw)
        if case.committable and not case.has_earlier_rules:
            series = series.changed(online=Generators(case).switching.in_service(series.online, max_mw))
    return series


def _errors(text: str, seed: list[int], excerpt: Excerpt, columns: int) -> Floats:
    """An excerpt has the errors that the whole case has in its intervals."""
    spec = ErrorSpec.parse(text)

    def uniform(first: int, stop: int) -> Floats:
        """From the generator's raw bits, which NumPy keeps the same in every version; its distributions may change."""
        bits = np.random.PCG64(seed).advance(first * columns)
        return np.asarray((bits.random_raw((stop - first, columns)) >> 11) * 2.0**-53)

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
