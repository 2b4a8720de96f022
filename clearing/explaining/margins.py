"""What each resource asks for one MW less, and for one MW more, than it is dispatched at."""

from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats
from clearing.verify import terms
from clearing.verify.tables import MarketTables

MW, PRICE = 1e-5, 1e-4  # what counts as equal


class Margins(NamedTuple):
    """Each is (intervals, resources). A MW is one of injection, so for a load or for charging the offer is a bid."""

    last: Floats  # the offer of the last MW; minus infinity at its lower limit
    next: Floats  # infinity at its upper limit. As with a ramp, it may be held short of that by a start or stop limit
    last_heat: Floats  # this and the next: the heat rates of those MW
    next_heat: Floats

    def charged(self, tables: MarketTables) -> "Margins":
        """With what those MW pay in constraints added to their offers."""
        if not tables.weights.names:
            return self
        per_mw, per_mmbtu = (tables.charges(each)[:, : self.last.shape[1]] for each in (terms.MW, terms.FUEL))
        return self._replace(
            last=self.last + per_mw + per_mmbtu * self.last_heat, next=self.next + per_mw + per_mmbtu * self.next_heat
        )


def margins(tables: MarketTables) -> Margins:
    series, case = tables.series, tables.case
    output, stored, taken = (tables.of(table, tables.mw) for table in ("generators", "storage", "loads"))
    offers, heat = np.zeros((2, *output.shape)), np.zeros((2, *tables.mw.shape))
    for start, end, price, rate in tables.blocks_with_heat(series):
        for side, mw in enumerate((output - MW, output + MW)):
            is_within = (start < mw) & (mw <= end)
            np.copyto(offers[side], price + series.price, where=is_within)
            np.copyto(tables.of("generators", heat[side]), rate, where=is_within)
    is_bidding = np.array([case.bids(load) for load in case.loads], dtype=bool)
    last = [
        np.where(output > series.min_mw + MW, offers[0], -np.inf),
        np.where(stored > MW, series.offer_price, np.where(stored > MW - series.charge_mw, series.bid_price, -np.inf)),
        np.where(is_bidding & (taken > MW - series.load_mw), series.load_bid, -np.inf),
    ]
    following = [
        np.where(output < series.headroom_mw - MW, offers[1], np.inf),
        np.where(
            stored < -MW, series.bid_price, np.where(stored < series.discharge_mw - MW, series.offer_price, np.inf)
        ),
        np.where(is_bidding & (taken < -MW), series.load_bid, np.inf),
    ]
    return Margins(np.hstack(last), np.hstack(following), *heat)
