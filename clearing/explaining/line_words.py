"""The explanation of a line, a link or an interface, in sentences."""

from collections.abc import Iterator

from clearing.explaining.phrases import Facts, Times, duration, mw, per_mwh
from clearing.words import counted, dollars

SHOWN = 5
NOUNS = {"lines": "a line", "links": "a link", "interfaces": "an interface"}


def line_paragraphs(facts: Facts, market: str, times: Times) -> Iterator[str]:
    ends = f" from {facts['from_bus']} to {facts['to_bus']}" if facts["from_bus"] else ""
    lead = f"{facts['line']} is {NOUNS[facts['table']]}{ends}."
    if not (dearest := facts["dearest"]):
        yield f"{lead} Its limit never had a price {market}, so it cost nothing there."
    else:
        buses = [facts["from_bus"], facts["to_bus"]]
        if dearest["mw"] < 0:
            buses.reverse()
        yield (
            f"{lead} Its limit bound for {duration(facts['hours'])} {market}, {times.during(facts['stretches'])}. Its "
            f"highest shadow price was {per_mwh(abs(dearest['shadow_price']))}, "
            f"{times.at(dearest['first'], dearest['from'])}, on a flow of {mw(dearest['mw'])}"
            f"{f' towards {buses[1]}' if ends else ''}."
        )
        yield f"At those prices, each further MW of limit would have saved {dollars(facts['value_per_mw'])}."
    if any(limit["contingency"] for limit in facts["limits"]):
        yield "\n".join(_limits(facts["limits"]))
    if dearest or facts["forward_rent"]:
        yield _rent(facts)
    if facts["overload_hours"]:
        yield f"It was overloaded for {duration(facts['overload_hours'])}, by up to {mw(facts['most_overload_mw'])}."


def _limits(limits: list[Facts]) -> Iterator[str]:
    yield "These of its limits bound:"
    for limit in limits[:SHOWN]:
        which = f"The one after the loss of {limit['contingency']}" if limit["contingency"] else "Its normal limit"
        yield f"- {which}, for {duration(limit['hours'])}. Shadow price times flow is {dollars(limit['rent'])}."
    if len(limits) > SHOWN:
        yield f"- And {counted(len(limits) - SHOWN, 'other')}."


def _rent(facts: Facts) -> str:
    text = (
        f"In the forward market it earned a congestion rent of {dollars(facts['forward_rent'])}. That is its shadow "
        "price times its flow, and is what buyers paid beyond what sellers received."
    )
    if facts["market"] == "forward":
        return text
    return (
        f"{text} At real-time prices its whole flow is worth {dollars(facts['rent'])}, but real time settles only "
        "the change from the forward flow."
    )
