"""A case as the results and runs of an earlier format read it."""

import numpy as np

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.schema import VARYING
from clearing.resources.fields import Series


class EarlierCase(Case):
    """Only `online` takes a committable unit out of service, and a market knows nothing past its look-ahead."""

    has_earlier_rules = True


def as_cleared(case: Case, format: int) -> Case:
    """The case with the rules and the series that a run of this format has."""
    if format > 2:
        return case
    case = EarlierCase.model_construct(case.model_fields_set, **dict(case))
    return with_sloped_series(case) if format == 1 else case


def with_sloped_series(case: Case) -> Case:
    """The case with format 1's series by interval: MW and profiles along a slope, and the rest held."""

    def by_interval(series: Series) -> Series:
        return {column: _by_interval(case, column, np.array(values)).tolist() for column, values in series.items()}

    return case.model_copy(update={"forecast": by_interval(case.forecast), "actual": by_interval(case.actual)})


def _by_interval(case: Case, column: str, means: Floats) -> Floats:
    steps, field = case.intervals // len(means), column.rpartition(".")[2]
    is_field = "." in column and any(field in fields for fields in VARYING.values())
    if steps == 1 or (is_field and not field.endswith("mw")):
        return means.repeat(steps)
    # Van Leer's monotonised central slope.
    rise = np.diff(means, prepend=means[0], append=means[-1])
    left, right = rise[:-1], rise[1:]
    steepness = np.minimum(2 * np.minimum(abs(left), abs(right)), abs(left + right) / 2)
    slope = np.where(left * right > 0, np.sign(left) * steepness, 0)
    offsets = (np.arange(steps) + 0.5) / steps - 0.5
    return np.asarray(means[:, None] + slope[:, None] * offsets).ravel()
