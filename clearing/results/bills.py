"""Each account's whole bill. Loads carry the cost of reserves and of make-whole payments, by their MWh."""

import numpy as np

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.market.records import Accounts


def bills(case: Case, accounts: Accounts) -> dict[str, Floats]:
    """Of one market day, in $ received. Where no load is served, nobody is charged."""
    assert accounts.mwh is not None and accounts.reserve_amount is not None and accounts.constraint_amount is not None
    share, loads = np.zeros(len(accounts.cost)), case.among_resources("loads")
    share[loads] = np.maximum(-accounts.mwh[loads].round(6), 0)
    share /= share.sum() or 1
    received = accounts.forward_amount + accounts.realtime_amount
    parts = {
        "energy": received - accounts.reserve_amount - accounts.constraint_amount,
        "reserves": accounts.reserve_amount - share * accounts.reserve_amount.sum(),
        "constraints": accounts.constraint_amount,
        "uplift": accounts.make_whole - share * accounts.make_whole.sum(),
    }
    return parts | {"total": np.sum(list(parts.values()), axis=0)}
