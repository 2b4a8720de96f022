"""The tutorial's picture, drawn from a run of Case A."""

from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from clearing import clear_day

PICTURE = Path(__file__).parents[1] / "docs" / "case-a.png"
COLOURS = {"Gen1": "#9ecae1", "Gen2": "#4292c6", "Gen3": "#08519c", "ESR": "#e69f00"}
OFFER, BID = 9, 5


def case_a(folder: Path) -> None:
    results = clear_day("paper-a", window=3)
    hours, edges = np.arange(1, 9), np.arange(9) + 0.5
    figure = Figure(figsize=(8, 7.5), layout="constrained")
    output, stored, prices = figure.subplots(3, sharex=True, height_ratios=[3, 1.6, 3])

    def of(table: str, resource: str, column: str = "mw") -> pl.Series:
        return results[table].filter(resource=resource)[column]

    below = np.zeros(len(hours))
    for name, colour in COLOURS.items():
        mw = of("dispatch", name).to_numpy()
        output.bar(hours, mw, bottom=below * (mw > 0), color=colour, label=name)
        below += mw
    output.stairs(-of("forward_dispatch", "Load"), edges, baseline=None, color="black", ls=":", label="forecast load")
    output.stairs(-of("dispatch", "Load"), edges, baseline=None, color="black", label="actual load")
    output.set(title="Real-time dispatch: the battery (ESR) charges below zero", ylabel="MW")

    for table, label, style in (("dispatch", "real time", "-"), ("guide_storage", "the guide", "--")):
        stored.plot(edges, [6, *of(table, "ESR", "stored_mwh")], style, label=label)
    stored.set(title="The battery's stored energy", ylabel="MWh")

    mw, costs = of("dispatch", "ESR").to_numpy(), of("opportunity_costs", "ESR", "opportunity_cost").to_numpy()
    own = np.where(mw > 0, OFFER, BID) * (mw != 0)
    prices.bar(hours, own, color="#8c5a00", label="its offer or bid")
    bars = prices.bar(hours, costs * (mw != 0), bottom=own, color=COLOURS["ESR"], label="its opportunity cost")
    prices.bar_label(bars, [f"{a:g} + {b:g}" if a else "" for a, b in zip(own, costs, strict=True)], padding=3)
    prices.stairs(results.prices["lmp"], edges, baseline=None, color="black", label="the price")
    prices.set(title="Whenever the battery trades, its two costs make the price", ylabel="$/MWh", xlabel="hour")
    prices.set(ylim=(0, 115), xticks=hours)

    for axes in (output, stored, prices):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=100, metadata={"Software": None})
    print(f"Wrote {PICTURE}")
