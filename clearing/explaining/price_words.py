"""The explanation of a price, in sentences."""

from collections.abc import Iterator

from clearing.explaining.margins import PRICE
from clearing.explaining.phrases import Facts, Times, mw, per_mwh, per_unit
from clearing.resources.fields import SINGLE_BUS
from clearing.words import counted, dollars, joined, number, short

SHOWN = 6
CAUSES = {
    "stored energy": "what its stored energy is worth at other times",
    "fuel": "what its limited fuel is worth at other times",
    "ramp": "from its ramp limit, which ties this interval to its neighbours",
    "constraint": "from a constraint on what it stores",
    "reserves": "what it gives up in reserves",
    "commitment": "for the no-load and start costs that the pricing rule counts",
    "expectation": "from what the market expected of later intervals, though none of its limits is seen to bind",
}
START_OR_STOP = "from the limit on its output as it starts or stops"


def price_paragraphs(facts: Facts, market: str, times: Times) -> Iterator[str]:
    when = times.at(facts["interval"], facts["time"])
    where = "" if facts["bus"] == SINGLE_BUS else f" at bus {facts['bus']}"
    yield f"The price{where} {when} is {per_mwh(facts['lmp'])} {market}."
    if facts["congestion"] or facts["loss"]:
        yield "\n".join(_parts(facts))
    if context := list(_context(facts)):
        yield "\n".join(context)
    if facts["shortages"]:
        yield "\n".join(_shortages(facts["shortages"]))
    if marginal := facts["marginal"]:
        more = [f"- And {counted(len(marginal) - SHOWN, 'other')}."] if len(marginal) > SHOWN else []
        lead = "These resources are at the margin:" if len(marginal) > 1 else "One resource is at the margin:"
        yield "\n".join([lead, *(_marginal(each, facts["bus"]) for each in marginal[:SHOWN]), *more])
    elif not facts["has_resources"]:
        yield "No resource is connected to this bus then, so its price means nothing."
    elif not facts["shortages"]:
        yield "No resource is dispatched within its limits here, so the price comes from other intervals or is a tie."


def _context(facts: Facts) -> Iterator[str]:
    """What bears on the price, but is no part of its sum."""
    shown = [each for each in facts["constraints"][:SHOWN] if abs(each["shadow_price"]) >= 0.005]
    for each in shown:
        side = "upper" if each["shadow_price"] > 0 else "lower"
        price = per_unit(abs(each["shadow_price"]), each["unit"], each["over"])
        yield f"The {side} limit of the constraint {each['constraint']} has a shadow price of {price}."
    if rest := facts["constraints"][len(shown) :]:
        yield f"{counted(len(rest), 'constraint has', 'constraints have')} a smaller price."
    for limit in [limit for limit in facts["other_limits"] if not limit["is_constraint"]][:SHOWN]:
        yield (
            f"{_limit(limit)} binds, at a shadow price of {per_mwh(abs(limit['shadow_price']))}. It bears on this bus "
            "as on the load as a whole, so what it costs is already in the energy price."
        )
    for link in facts["links"][:SHOWN]:
        yield _link(link)
    if outages := facts["outages"]:
        yield f"The forward market did not expect the outage of {joined(outages, SHOWN)}."
    if facts["pricing"]:
        yield f"Under {facts['pricing']} pricing a unit may be partly on, so a price can hold no-load and start costs."


def _link(link: Facts) -> str:
    doing = [f"carries {mw(link['mw'])}"]
    if link["loss_share"]:
        doing.append(f"loses {short(100 * link['loss_share'])}% of that")
    if link["hurdle"]:
        doing.append(f"charges {per_mwh(link['hurdle'])}")
    text = f"The link {link['line']} {joined(doing)}."
    if link["shadow_price"]:
        text += f" It is at a limit, and one more MW would save {dollars(abs(link['shadow_price']))} an hour."
    return text


def _limit(limit: Facts) -> str:
    after = f" after the loss of {limit['contingency']}" if limit["contingency"] else ""
    return f"The limit of {limit['line']}{after}"


def _parts(facts: Facts) -> Iterator[str]:
    yield "It adds up from these parts:"
    yield f"- Energy costs {per_mwh(facts['energy'])}. That is the mean price, weighted by load."
    for part in facts["congestion"][:SHOWN]:
        effect = "would add" if part["amount"] > 0 else "would take"
        if part["is_constraint"]:
            yield (
                f"- The constraint {part['line']} {_adds(part['amount'])}. Each MW of load moved here would change its "
                f"flows' weighted sum by {number(-part['shift_factor'], 3)}."
            )
            continue
        yield (
            f"- {_limit(part)} {_adds(part['amount'])}. Each MW of load moved here {effect} "
            f"{number(abs(part['shift_factor']), 3)} MW {'to' if part['amount'] > 0 else 'off'} its flow of "
            f"{mw(part['mw'])}, whose shadow price is {per_mwh(abs(part['shadow_price']))}."
        )
    if rest := facts["congestion"][SHOWN:]:
        yield f"- The rest, {counted(len(rest), 'limit')}, {_adds(sum(part['amount'] for part in rest))}."
    if facts["loss"]:
        yield f"- The marginal loss {_adds(facts['loss'])}."


def _shortages(shortages: list[Facts]) -> Iterator[str]:
    yield (
        "A penalty is in this price:" if any(each["adds"] for each in shortages) else "The market has these violations:"
    )
    for kind, what in (("unserved", "of load is shed"), ("surplus", "of output cannot be absorbed")):
        if own := [each for each in shortages if each["kind"] == kind]:
            offer = "above the dearest offer that runs" if kind == "unserved" else "below the next offer"
            yield (
                f"- {mw(sum(each['mw'] for each in own))} {what}, at {joined([each['element'] for each in own], 3)}. "
                f"Its penalty of {per_mwh(own[0]['penalty'])} puts the price {dollars(abs(own[0]['adds']))} {offer}."
            )
    for each in [each for each in shortages if each["kind"] not in ("unserved", "surplus")][:SHOWN]:
        what = {
            "reserve_shortage": f"The reserve {each['element']} is {mw(each['mw'])} short",
            "overload": f"{each['element']} is overloaded by {mw(each['mw'])}",
            "contingency_overload": f"{each['element']} would be overloaded by {mw(each['mw'])} after a contingency",
            "constraint": f"The constraint {each['element']} is passed by {short(each['mw'])} {each.get('unit')}",
        }[each["kind"]]
        penalty = f"{dollars(each['penalty'])} a unit" if each["kind"] == "constraint" else per_mwh(each["penalty"])
        effect = f"of {penalty} {_adds(each['adds'])} here" if each["adds"] else f"is {penalty}"
        yield f"- {what}. Its penalty {effect}."


def _marginal(each: Facts, bus: str) -> str:
    is_taking = each["mw"] < 0
    doing = f"takes {mw(each['mw'])} and bids" if is_taking else f"runs at {mw(each['mw'])} and offers"
    where = "the price" if each["bus"] == bus else f"the price at bus {each['bus']}"
    doing = doing if abs(each["mw"]) >= 0.005 else "stands at 0 MW and offers"
    lead = f"- {each['resource']} {doing} {per_mwh(each['offer'])}"
    if not each["cause"]:
        return f"{lead}, which is {where}."
    if each["cause"] == "dispatch":
        return f"{lead}, but {where} is {dollars(each['lmp'])}: it comes from the pricing problem, not the dispatch."
    parts = [lead]
    if charges := each["charges"]:
        paid = [
            f"{'pays' if part['amount'] > 0 else 'earns'} {dollars(abs(part['amount']))} in {part['constraint']}"
            for part in charges
        ]
        parts.append(f"For each MWh that it adds, it {joined(paid, SHOWN)}")
    if abs(rest := each["opportunity_cost"] - sum(part["amount"] for part in charges)) > PRICE:
        cause = START_OR_STOP if each["at_start_or_stop_limit"] else CAUSES[each["cause"]]
        parts.append(f"Its {'other ' if charges else ''}opportunity cost is {dollars(rest)}, {cause}")
    return f"{'. '.join(parts)}. Together they make {dollars(each['lmp'])}, {where}."


def _adds(amount: float) -> str:
    return f"adds {dollars(amount)}" if amount >= 0 else f"takes off {dollars(-amount)}"
