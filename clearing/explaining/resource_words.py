"""The explanation of a resource, in sentences."""

from collections.abc import Iterator

from clearing.explaining.day_view import UNGUIDED_METHODS
from clearing.explaining.phrases import Facts, Times, duration, mw, per_mwh
from clearing.resources.fields import SINGLE_BUS
from clearing.words import counted, dollars, joined, short

SHOWN = 5
NOUNS = {"generators": "a generator", "storage": "a storage unit", "loads": "a load"}
REASONS = {
    "off": "It was off",
    "unavailable": "It had nothing to offer",
    "marginal": "It was marginal, at {mw}, and set a price of {price}",
    "maximum": "It ran at its maximum, {mw}, since the price of {price} covered its offer",
    "too dear": "It stood idle, since the price of {price} did not pass its offer of {offer}",
    "minimum": "It stayed at its minimum, {mw}, since the price of {price} did not pass its offer of {offer}",
    "between blocks": "It ran at {mw}, with every block that it offered below the price of {price}",
    "reserves": "It was held at {mw} so that it could provide reserves, at an energy price of {price}",
    "constraint": "It was held at {mw} by {constraints}, with the price at {price} and its offer at {offer}",
    "ramp": "Its ramp limit held it at {mw}, with the price at {price} and its offer at {offer}",
    "fuel": "It saved fuel and ran at {mw}, though the price of {price} passed its offer of {offer}",
    "start or stop": "Its start or stop limit held it at {mw}, with the price at {price} and its offer at {offer}",
    "commitment": "It ran at {mw}, though the price of {price} passed its offer of {offer}, "
    "since the pricing rule also counts its no-load and start costs",
    "expectation": "It ran at {mw} for what the market expected of later intervals, "
    "with the price at {price} and its offer at {offer}",
    "followed": "It followed a dispatch of {mw}, against a price of {price} and its offer of {offer}",
    "against its bid": "It followed a dispatch of {mw}, against a price of {price} and its bid of {offer}",
    "charged": "It charged at {mw}, while the price was {price}",
    "discharged": "It discharged at {mw}, while the price was {price}",
    "empty": "It stood empty, since energy at {price} was not worth storing",
    "full": "It stood full, since the price of {price} did not pass its offer and any later worth of its energy",
    "waited": "It waited, since neither charging nor discharging paid at {price}",
    "fixed": "It took its fixed load, {mw}, at a price of {price}",
    "injected": "It gave the network a fixed {mw}, at a price of {price}",
    "shed": "It was shed to {mw}, at a price of {price}",
    "served": "It took {mw}, since its bid of {offer} covered the price of {price}",
    "priced out": "It took nothing, since the price of {price} passed its bid",
}
# Under a method that looks no further than its window, a store's level is not the day's best, and has no such reason.
UNGUIDED_REASONS = {
    "empty": "It stood empty, while the price was {price}",
    "full": "It stood full, while the price was {price}",
    "waited": "It waited, while the price was {price}",
}


def resource_paragraphs(facts: Facts, market: str, times: Times) -> Iterator[str]:
    where = "" if facts["bus"] == SINGLE_BUS else f" at bus {facts['bus']}"
    yield "\n".join([f"{facts['resource']} is {NOUNS[facts['table']]}{where}.", *_money(facts)])
    day = f" on day {facts['day']}" if facts["day"] else ""
    is_guided = facts.get("method") not in UNGUIDED_METHODS
    lines = (_reason(each, times, REASONS if is_guided else REASONS | UNGUIDED_REASONS) for each in facts["reasons"])
    yield "\n".join([f"This is what it did {market}{day}. Each output and offer is a mean.", *lines])
    if facts["has_own_prices"]:
        yield f"Under {facts['method']}, those prices are its own: its bus's price less its opportunity cost."
    for each in facts["violations"]:
        yield (
            f"It has the violation {each['kind']} in {counted(each['intervals'], 'interval')}, of up to "
            f"{short(each['most'])} {each['unit']}."
        )
    if not is_guided:
        yield f"The method {facts['method']} looks no further than its window, and does not follow the guide."
    elif costs := facts["opportunity_costs"]:
        largest = sorted(costs, key=lambda each: -abs(each["opportunity_cost"]))[:SHOWN]
        lines = (f"- {per_mwh(each['opportunity_cost'])} {times.during([each])}." for each in costs if each in largest)
        lead = "The guide gave it an opportunity cost, which is what one more MWh would cost it at other times"
        if len(costs) > SHOWN:
            lead += ". The largest were"
        yield "\n".join([f"{lead}:", *lines])
    yield "\n".join(_loc(facts, times, day))


def _money(facts: Facts) -> Iterator[str]:
    unpaid = [each for each in facts["earnings"] if each["product"] != "energy" and abs(each["amount"]) < 0.005]
    for each in (each for each in facts["earnings"] if each not in unpaid):
        market = "In the forward market" if each["market"] == "forward" else "In real time"
        payment = f"{'received' if each['amount'] >= 0 else 'paid'} {dollars(abs(each['amount']))}"
        if each["is_constraint"]:
            yield f"- {market} it {payment} for its part in the constraint {each['product']}."
            continue
        what = "MWh" if each["product"] == "energy" else f"MW-hours of {each['product']}"
        trade = f"{'sold' if each['mwh'] >= 0 else 'bought'} a net {short(abs(each['mwh']))} {what}"
        yield f"- {market} it {trade}, and {payment}."
    if products := list(dict.fromkeys(each["product"] for each in unpaid if not each["is_constraint"])):
        yield f"- It also had awards of {joined(products)} that earned nothing."
    if not facts["earnings"]:
        yield "- It made no trade."
    if facts["profit"] is not None and (facts["cost"] or facts["table"] != "loads"):
        result = f"a {'profit' if facts['profit'] >= 0 else 'loss'} of {dollars(abs(facts['profit']))}"
        cost = f"its dispatch cost {dollars(facts['cost'])}"
        if facts["table"] == "loads":
            cost = f"what it took was worth {dollars(-facts['cost'])}"
        yield f"- At its own offers and bids, {cost}. That leaves {result}."
    if facts["make_whole"]:
        yield f"- It is owed a make-whole payment of {dollars(facts['make_whole'])}."


def _reason(each: Facts, times: Times, sentences: dict[str, str]) -> str:
    offer = per_mwh(each["mean_offer"]) if each["mean_offer"] is not None else "none"
    low, high = each["lowest_price"], each["highest_price"]
    price = per_mwh(high) if dollars(low) == dollars(high) else f"{dollars(low)} to {per_mwh(high)}"
    names = each.get("constraints", [])
    constraints = f"the {'constraints' if names[1:] else 'constraint'} {joined(names, SHOWN)}"
    text = sentences[each["reason"]].format(mw=mw(each["mean_mw"]), price=price, offer=offer, constraints=constraints)
    return f"- {text}: {duration(each['hours'])}, {times.during(each['stretches'])}."


def _loc(facts: Facts, times: Times, day: str) -> Iterator[str]:
    loc, stretches = facts["loc"], facts["loc_stretches"]
    if loc is None:
        until = "" if facts["market"] == "forward" else " until the day ends."
        yield f"Its lost opportunity cost (LOC) is not known{until}"
    elif loc < 0.005:
        yield "It has no lost opportunity cost (LOC): at these prices, no other output would have earned it more."
    else:
        lead = f"Its lost opportunity cost (LOC) is {dollars(loc)}: what it could have earned besides, at these prices."
        if stretches:
            lead += f" It arose here{day}:"
        elif not day:
            lead += " It comes from choosing when to run."
        yield lead
        yield from (_stretch(each, times) for each in stretches[:SHOWN])
        if rest := [each["gain"] for each in stretches[SHOWN:]]:
            yield f"- {dollars(sum(rest))} in {counted(len(rest), 'other spell')}."
        if sum(rest) < 0 or any(each["gain"] < 0 for each in stretches[:SHOWN]):
            yield "An amount below zero is what it would have given up then, to earn more at another time."
    if facts["committable"] and facts["market"] != "forward":
        yield "That takes the hours in which it ran as given. Its forward LOC also lets it choose those; see --forward."


def _stretch(each: Facts, times: Times) -> str:
    rather = f"it was dispatched at {short(each['mean_mw'])} MW and would have chosen {short(each['best_mw'])} MW"
    if abs(each["best_mw"] - each["mean_mw"]) < 0.005:
        rather = "it would have held other reserves"
    return f"- {dollars(each['gain'])} {times.during([each])}. At {per_mwh(each['mean_price'])}, {rather}."
