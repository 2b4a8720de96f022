"""How results and runs of format 1 read a series that is given per forward period."""

import numpy as np

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.schema import VARYING
from clearing.resources.fields import Series


def with_sloped_series(case: Case) -> Case:
    """The case with every series by interval: MW and profiles along a slope, and the rest held."""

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
