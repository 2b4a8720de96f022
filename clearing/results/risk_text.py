"""How a sweep's figures are spread over its scenarios, and how sure each mean is."""

import numpy as np

from clearing.results.measures import MEASURES
from clearing.results.samples import Samples, standard_error
from clearing.results.text import TextTable
from clearing.words import number

TABLED = ("cost", "mean_price", "lmp_max", "unserved_mwh", "shed_hours")
NOTE = (
    "The true mean is most likely within two standard errors. Where only a few scenarios shed load, it can be "
    "further off, so draw more."
)


def risk_table(designs: list[Samples]) -> TextTable:
    rows = []
    for name in TABLED:
        for own in (own for own in designs if len(own.scenarios) > 1 and not np.isnan(own.of(name)).any()):
            values, measure = own.of(name), MEASURES[name]
            figures = values.mean(), standard_error(values), *np.percentile(values, [5, 95, 100])
            label = f"{measure.heading} ({own.label})" if len(designs) > 1 else measure.heading
            rows.append([label, *(number(float(each), measure.decimals) for each in figures)])
    return TextTable("The spread over the scenarios", ["", "mean", "standard error", "5%", "95%", "most"], rows, NOTE)
