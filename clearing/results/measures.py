"""What a comparison measures, under the summary's names."""

from typing import NamedTuple


class Measure(NamedTuple):
    label: str
    unit: str
    decimals: int = 0

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label


OF_THE_SYSTEM = {
    "cost": Measure("cost", "$"),
    "penalty_cost": Measure("penalties", "$"),
    "adjusted_cost": Measure("adjusted cost", "$"),
    "load_payments": Measure("loads paid for energy", "$"),
    "mean_price": Measure("mean price", "$/MWh", 2),
    "lmp_max": Measure("highest price", "$/MWh", 2),
    "co2_t": Measure("CO2", "t"),
    "curtailed_mwh": Measure("curtailed", "MWh"),
    "unserved_mwh": Measure("unserved", "MWh", 2),
    "shed_hours": Measure("load shed for", "hours", 2),
    "violations": Measure("violations", "", 1),
    "reserve_payments": Measure("reserves", "$"),
    "make_whole": Measure("make-whole", "$"),
    "loc": Measure("lost opportunity cost", "$"),
    "congestion_rent": Measure("congestion rent", "$"),
    "constraint_rent": Measure("constraints' rent", "$"),
    "loss_mwh": Measure("losses", "MWh"),
    "starts": Measure("starts", "", 1),
    "replans": Measure("replans", "", 1),
    "forward_cost": Measure("forward cost", "$"),
    "forward_mean_price": Measure("forward mean price", "$/MWh", 2),
    "forward_co2_t": Measure("forward CO2", "t"),
}
# An element that a variant lacks has 0 of each of these. A zone's `mean_price` is the one other measure of an element.
OF_ELEMENTS = {
    "profit": Measure("profit", "$"),
    "bill": Measure("whole bill", "$"),
    "net_profit": Measure("profit after uplift and reserves", "$"),
    "group_profit": Measure("profit after uplift and reserves", "$"),
    "owner_profit": Measure("profit after uplift and reserves", "$"),
    "output_mwh": Measure("output", "MWh"),
}
MEASURES = OF_THE_SYSTEM | OF_ELEMENTS
COSTS = ("cost", "adjusted_cost", "forward_cost")  # a commitment's gap leaves these in doubt
