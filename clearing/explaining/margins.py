"""What each resource asks for one MW less, and for one MW more, than it is dispatched at."""

from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Mask
from clearing.verify.tables import MarketTables

MW, PRICE = 1e-5, 1e-4  # what counts as equal


class Margins(NamedTuple):
    """Each is (intervals, resources). A MW is one of injection, so for a load or for charging the offer is a bid."""

    last: Floats  # the offer of the last MW; minus infinity at its lower limit
    next: Floats  # infinity at its upper limit. As with a ramp, it may be held short of that by a start or stop limit

    @property
    def is_inside(self) -> Mask:
        """Whether it is within one block, and so may move either way at one price."""
        return np.asarray(self.last == self.next)


def margins(tables: MarketTables) -> Margins:
    series, case = tables.series, tables.case
    output, stored, taken = (tables.of(table, tables.mw) for table in ("generators", "storage", "loads"))
    offers = np.zeros((2, *output.shape))
    for start, end, price in tables.offer_blocks(series):
        for side, mw in enumerate((output - MW, output + MW)):
            offers[side] = np.where((start < mw) & (mw <= end), price + series.price, offers[side])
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
    return Margins(np.hstack(last), np.hstack(following))
