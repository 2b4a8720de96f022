"""PyPSA networks."""

import numpy as np
import pandas as pd
import pypsa


def solved(network):
    options = {"mip_rel_gap": 0, "output_flag": False}
    return network.optimize(solver_options=options, include_objective_constant=False)[1] == "optimal"


def two_buses():
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", ["a", "b"])
    network.add("Line", "ab", bus0="a", bus1="b", x=0.1, s_nom=20)
    network.add("Generator", ["cheap", "dear"], bus=["a", "b"], p_nom=50, marginal_cost=[10, 40])
    network.add("Load", "town", bus="b", p_set=[15.0, 40.0])
    return network


def random_network(seed):
    draw = Draw(seed)
    network = pypsa.Network(snapshots=draw.snapshots)
    network.snapshot_weightings = network.snapshot_weightings * draw.hours
    network.snapshot_weightings["generators"] *= draw.fuel_weight
    for kind, name, values in draw.components():
        network.add(kind, name, **values)
    return network


class Draw:
    """Its numbers are not round, so that its prices are unique. Names repeat across kinds, as they do in practice.

    Odd seeds commit their units. It keeps clear of what the importer says that it approximates.
    """

    def __init__(self, seed):
        self.random, self.commits = np.random.default_rng(seed), bool(seed % 2)
        self.between = self.random.uniform
        self.count, self.hours, self.fuel_weight = self.one_of(*range(1, 7)), self.one_of(0.5, 1, 3), self.one_of(1, 2)
        self.snapshots = pd.date_range("2024-01-01", periods=self.count, freq=pd.Timedelta(hours=self.hours))

    def one_of(self, *values):
        return values[self.random.integers(len(values))]

    def series(self, least, most):
        values = pd.Series(self.between(least, most, self.count), self.snapshots)
        return self.one_of(values, values, self.between(least, most))

    def at_times(self, value, otherwise=np.nan):
        return pd.Series(np.where(self.random.random(self.count) < 0.3, value, otherwise), self.snapshots)

    def size(self, nominal, value):
        fixed = {nominal: value}
        return self.one_of(fixed, fixed, {f"{nominal}_extendable": True, f"{nominal}_set": value, nominal: 1})

    def components(self):
        yield from self.grid()
        for bus in "0123456":
            sign = self.one_of(-1, -1, -0.001, 1)
            yield "Load", bus, {"bus": bus, "sign": sign, "p_set": self.series(20, 70) / -sign}
            shed = {"p_nom": self.one_of(2e5, 1e9, 1e13, np.inf), "marginal_cost": self.between(0.3, 0.5)}
            yield "Generator", f"shed {bus}", {"bus": bus, "sign": 0.001, "carrier": "load", **shed}
            spill = {"p_nom": 500, "marginal_cost": self.between(50, 60)}
            yield "Generator", f"spill {bus}", {"bus": bus, "sign": -1, **spill}
            fuel = {"carrier": self.one_of("coal", "gas", "sun"), "efficiency": self.between(0.3, 0.6)}
            yield "Generator", bus, {"bus": bus, **self.generator(), **fuel}
        wind = {"p_max_pu": self.series(0, 1), "marginal_cost": 0.7, **self.size("p_nom", self.one_of(0, 20))}
        yield "Generator", "wind", {"bus": "4", **wind}
        yield "Generator", "buyer", {"bus": "1", "p_nom": 9, "sign": -1, "marginal_cost": self.curve(-60, -10)}
        yield "StorageUnit", "0", {"bus": "2", **self.storage_unit()}
        yield "Store", "0", {"bus": "4", **self.store()}
        kind = self.one_of("Generator", "StorageUnit", "Store", "Load", "Link", "Line", "Transformer")
        ends = {"bus0": "0", "bus1": "3"} if kind in ("Link", "Line", "Transformer") else {"bus": "0"}
        size = {"Store": "e_nom", "Load": "p_set", "Line": "x", "Transformer": "s_nom"}.get(kind, "p_nom")
        yield kind, "retired", {**ends, size: 50, "active": False} | ({"x": 0.1} if kind == "Transformer" else {})
        for carrier, tonnes in (("coal", 0.34), ("gas", 0.2), ("sun", 0)):
            yield "Carrier", carrier, {"co2_emissions": tonnes}
        cap = {"type": "primary_energy", "carrier_attribute": "co2_emissions", "sense": "<="}
        tonnes = self.between(110, 150) * self.count * self.hours * self.fuel_weight
        yield "GlobalConstraint", "0", cap | {"constant": tonnes}

    def grid(self):
        between, carrier = self.between, self.one_of("DC", "heat")
        for bus, volts in zip("0123456", (220, 220, 220, 110, 110, 1, 1), strict=True):
            yield "Bus", bus, {"v_nom": volts, "x": between(5, 9), "y": 50, "carrier": carrier if volts == 1 else "AC"}
        typed = {"type": "243-AL1/39-ST1A 110.0", "length": between(20, 90), "num_parallel": self.one_of(1, 2)}
        yield "Line", "0", {"bus0": "0", "bus1": "1", "s_nom": self.one_of(60, 2e6, np.inf), **typed}
        limit = {"s_max_pu": self.series(0.6, 1), **self.size("s_nom", between(20, 80))}
        yield "Line", "1", {"bus0": "1", "bus1": "2", "x": between(5, 30), **limit}
        yield "Line", "2", {"bus0": "2", "bus1": "0", "x": between(5, 30), "s_nom": between(20, 80)}
        for name in "34":
            yield "Line", name, {"bus0": "5", "bus1": "6", "x": 0.01, "r": between(0.001, 0.01), "s_nom": 9}
        taps = {"tap_ratio": 1.05, "tap_side": self.one_of(0, 1), "phase_shift": between(-1, 1)}
        limit = {"s_nom": 90, "s_max_pu": self.series(0.3, 1)}
        limit |= self.one_of({}, {"s_nom_extendable": True, "s_nom_set": between(60, 120)})
        yield "Transformer", "0", {"bus0": "0", "bus1": "3", "x": 0.1, "r": 0.01, **taps, **limit}
        typed = {"type": "100 MVA 220/110 kV", "tap_position": self.one_of(0, 3), "num_parallel": self.one_of(1, 2)}
        yield "Transformer", "1", {"bus0": "2", "bus1": "3", **typed}
        lossy = {"efficiency": between(0.8, 1), "marginal_cost": self.series(0, 3), "p_nom": self.one_of(30, np.inf)}
        yield "Link", "0", {"bus0": "1", "bus1": "4", "bus2": "", **lossy}
        limits = {"p_min_pu": -1, "p_max_pu": self.series(0.5, 1), **self.size("p_nom", between(10, 25))}
        yield "Link", "1", {"bus0": "4", "bus1": "3", "p_set": self.at_times(between(-5, 5)), **limits}
        yield "Link", "2", {"bus0": "3", "bus1": "5", "p_nom": 40}

    def curve(self, least, most):
        shares = [0, *np.sort(self.between(0, 1, self.one_of(0, 1, 3))), 1]
        return dict(zip(shares, np.sort(self.between(least, most, len(shares))), strict=True))

    def generator(self):
        between, size = self.between, self.between(20, 90)
        least = self.one_of(0, between(0.2, 0.4))
        cost = self.one_of(self.series(10, 60), self.series(10, 60), self.curve(10, 60))
        unit = {"p_nom": size, "marginal_cost": cost, "p_min_pu": least, "p_nom_mod": self.one_of(0, size)}
        ramp = self.one_of(between(0.5, 0.6), between(0.2, 0.6), np.nan)
        unit |= {"ramp_limit_up": ramp, "ramp_limit_down": ramp, "p_init": self.one_of(np.nan, 0.45 * size)}
        if not self.commits:
            fuel = {"p_min_pu": 0, "e_sum_max": (0.45 * size + between(0, 30) * self.count) * self.hours * 4}
            fuel = fuel if ramp < 0.5 else {"p_min_pu": 0, "e_sum_max": between(0, 30) * self.count * self.hours}
            return unit | self.one_of({}, fuel, {"p_set": self.at_times(0.5 * size)})
        before = self.one_of(0, 1, 2)
        unit |= {"committable": True, "up_time_before": before, "down_time_before": 0 if before else self.one_of(0, 1)}
        unit |= {name: between(0, 400) for name in ("start_up_cost", "shut_down_cost", "stand_by_cost")}
        unit |= {name: self.one_of(0, 1, 2, 3) for name in ("min_up_time", "min_down_time")}
        switch = least + ramp * between(0.5, 1) if ramp > 0 else self.one_of(np.nan, between(0.5, 1))
        unit |= {"ramp_limit_start_up": switch, "ramp_limit_shut_down": switch}
        fixed = [
            {"p_set": self.at_times(mw), "min_up_time": 0, "min_down_time": 0} for mw in (0, (least + 0.05) * size)
        ]
        idle = {"p_max_pu": self.at_times(0, otherwise=1), "min_up_time": 0}
        if ramp > 0:  # an output before the first snapshot may be too high for those
            fixed, idle = [own | {"p_init": np.nan} for own in fixed], idle | {"p_init": np.nan}
        return unit | self.one_of({}, {}, *fixed, idle)

    def storage_unit(self):
        between, sign = self.between, self.one_of(1, 1, 0.001)
        unit = {"efficiency_store": between(0.8, 1), "efficiency_dispatch": between(0.8, 1)}
        unit |= {"sign": sign, "max_hours": 2, "marginal_cost": between(0, 3) * sign, **self.size("p_nom", 15 / sign)}
        unit |= {"p_min_pu": self.series(-1, -0.5), "p_max_pu": self.series(0.5, 1)}
        unit |= {"state_of_charge_initial": self.one_of(0, 11, 30) / sign, "standing_loss": self.one_of(0, 0.03)}
        unit |= self.one_of({"inflow": self.series(0, 4) / sign}, {"spill_cost": 5})
        return unit

    def store(self):
        sign, least = self.one_of(1, 1, 0.001), self.one_of(0, 0.1, -0.5)
        store = {"e_min_pu": least, "e_max_pu": self.between(0.8, 1), **self.size("e_nom", self.between(9, 40) / sign)}
        store = self.one_of(store, store, {"e_nom": self.one_of(1e8, np.inf)})
        store |= {"sign": sign, "e_initial": 5 / sign, "marginal_cost": self.series(0, 2) * sign}
        return store | {"standing_loss": self.one_of(0, 0.02) if least >= 0 else 0}
