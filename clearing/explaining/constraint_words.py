"""The explanation of a constraint, in sentences."""

from collections.abc import Iterator

from clearing.explaining.phrases import Facts, Times, duration, per_unit
from clearing.words import counted, dollars, short

SHOWN = 5
NOUNS = {"interval": "a constraint on each interval", "day": "a budget for each day", "case": "a budget for the case"}


def constraint_paragraphs(facts: Facts, market: str, times: Times) -> Iterator[str]:
    unit, over = facts["unit"], facts["over"]
    noun = "a risk that a reserve must cover" if facts["is_risk"] else NOUNS[over]
    values = f"Its value ranged from {short(facts['lowest_value'])} to {short(facts['highest_value'])} {unit}"
    if over != "interval":
        values = f"Its total ended at {short(facts['last_value'])} {unit}"
    yield f"{facts['constraint']} is {noun}. {values} {market}."
    if not (dearest := facts["dearest"]):
        yield "It never had a price there, so it cost nothing."
    else:
        side = "upper" if dearest["shadow_price"] > 0 else "lower"
        yield (
            f"It had a price for {duration(facts['hours'])}, {times.during(facts['stretches'])}. Its highest shadow "
            f"price was {per_unit(abs(dearest['shadow_price']), unit, over)} at its {side} limit, "
            f"{times.at(dearest['first'], dearest['from'])}. That is what easing the limit would have saved. Its "
            f"shadow price times its value comes to {dollars(facts['worth'])}."
        )
    if facts["passed_intervals"]:
        yield (
            f"It was passed in {counted(facts['passed_intervals'], 'interval')}, by up to "
            f"{short(facts['most_passed'])} {unit}, at a penalty of {per_unit(facts['penalty'], unit, over)}."
        )
    for name, lead in (("forward", "In the forward market"), ("real time", "In real time, for their changes")):
        if payments := [each for each in facts["payments"] if each["market"] == name]:
            yield "\n".join([f"{lead}:", *_payments(payments, facts["owner"])])


def _payments(payments: list[Facts], owner: str | None) -> Iterator[str]:
    largest = sorted(payments, key=lambda each: -abs(each["amount"]))
    for each in largest[:SHOWN]:
        role = ", its owner," if each["resource"] == owner else ""
        yield f"- {each['resource']}{role} {_paid(each['amount'])}."
    if rest := largest[SHOWN:]:
        yield f"- {counted(len(rest), 'other')} {_paid(sum(each['amount'] for each in rest))}."
    if not owner:
        yield f"- The operator {_paid(-sum(each['amount'] for each in payments))}."


def _paid(amount: float) -> str:
    return f"{'received' if amount >= 0 else 'paid'} {dollars(abs(amount))}"
