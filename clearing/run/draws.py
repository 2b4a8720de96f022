"""The scenarios that a sweep draws."""

import numpy as np

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.day import forecast_day
from clearing.resources.day import Day
from clearing.resources.generator import Generators, with_availability
from clearing.resources.load import Loads
from clearing.run.options import ErrorSpec, Options


def drawn_day(case: Case, options: Options, scenario: int) -> Day:
    """The forecast with this scenario's errors: one series for all fixed loads, and one for each renewable."""
    day = forecast_day(case)
    if options.load_error:
        error = _errors(options.load_error, [options.seed, scenario, 0], (case.intervals, 1))
        is_fixed = Loads(case).is_fixed
        day = day.changed(load_mw=day.load_mw * np.maximum(1 + error * is_fixed, 0))
    if options.renewable_error:
        varies = Generators(case).is_renewable
        error = _errors(options.renewable_error, [options.seed, scenario, 1], (case.intervals, int(varies.sum())))
        max_mw = day.max_mw.copy()
        max_mw[:, varies] = np.clip(max_mw[:, varies] * (1 + error), 0, Generators(case).ratings(day)[varies])
        day = with_availability(day, max_mw)
    return day


def _errors(text: str, seed: list[int], shape: tuple[int, int]) -> Floats:
    """From the generator's raw bits, which NumPy keeps the same in every version; its distributions may change."""
    spec = ErrorSpec.parse(text)
    first, second = (np.random.PCG64(seed).random_raw((2, *shape)) >> 11) * 2.0**-53
    if spec.shape == "uniform":
        return np.asarray(spec.first + (spec.second - spec.first) * first)
    errors: Floats = spec.first * np.sqrt(-2 * np.log1p(-first)) * np.cos(2 * np.pi * second)
    for t in range(1, len(errors)):
        errors[t] = spec.second * errors[t - 1] + np.sqrt(1 - spec.second**2) * errors[t]
    return errors
