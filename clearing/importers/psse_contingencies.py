"""A PSS/E `.con` list, as contingencies of lines."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from clearing.errors import InputError
from clearing.importers.extras import library_of_extra
from clearing.importers.grid import Record
from clearing.importers.psse_raw import parse_errors, psse_text
from clearing.importers.remarks import Remarks

RULE = re.compile(r"^\s*(?:SINGLE|DOUBLE)\s", re.MULTILINE | re.IGNORECASE)
ONE_WINDING = re.compile(
    r"^[ \t]*\w+[ \t]+THREEWINDING[ \t]+AT[ \t]+(?:BUS[ \t]+)?(\d+).*", re.MULTILINE | re.IGNORECASE
)
STAND_IN = "ONE_WINDING_"


@dataclass
class LineNames:
    """Of what is in service, by powerio's rows."""

    of_branch: dict[tuple[str, int], str] = field(default_factory=dict)  # by its table too
    of_windings: dict[int, dict[str, str]] = field(default_factory=dict)  # of three, each by its bus


def read_contingencies(
    path: Path, subsystems: Path | None, network: Any, names: LineNames, encoding: str | None, remarks: Remarks
) -> list[Record]:
    text = psse_text(path, encoding)
    if (rule := RULE.search(text)) and subsystems is None:
        line = text.count("\n", 0, rule.end() - 1) + 1
        raise InputError(f"{path}: line {line}: states contingencies by a rule; give its .sub file with --subsystems")
    with parse_errors(library_of_extra("powerio", "psse"), path, text):
        if subsystems:
            text, findings = network.expand_contingencies(text, psse_text(subsystems, encoding))
            for finding in findings:
                remarks.note("While the rules were expanded", finding.message)
        text, windings = _without_single_windings(text, network)
        resolved = network.resolve_contingencies(text)
    for finding in (each for each in resolved["diagnostics"] if STAND_IN not in each.message):
        remarks.note(f"Not understood in {path.name}", finding.message.replace("statement kept as text: ", ""))
    contingencies, seen = list[Record](), Counter[str]()
    for each in resolved["case_results"]:
        parts, actions = each["components"], [unresolved["action"] for unresolved in each["unresolved"]]
        seen[name := each["name"].strip()] += 1
        if not windings.keys() >= set(actions):
            remarks.note("Contingencies left out, as they have an unknown element or action", name)
        elif any(part["type"] not in ("branch", "transformer_3w", "switch") for part in parts):
            remarks.note("Contingencies left out, as they lose more than lines and transformers", name)
        elif not (lines := _lost(parts, [windings[action] for action in actions], names)):
            remarks.note("Contingencies left out, as they lose nothing that is in service", name)
        else:
            contingencies.append({"name": name if seen[name] == 1 else f"{name} ({seen[name]})", "lines": lines})
    if not contingencies:
        raise InputError(f"{path}: has no contingency that takes out lines of this case")
    return contingencies


def _without_single_windings(text: str, network: Any) -> tuple[str, dict[str, tuple[int, str]]]:
    """powerio takes `OPEN THREEWINDING AT BUS 1` for the loss of all three, so each such statement is resolved apart.

    A word that powerio does not know stands in for it. This gives each word its transformer's row, and its bus.
    """
    statements: list[str] = []

    def set_aside(statement: re.Match[str]) -> str:
        word = f"{STAND_IN}{len(statements)}"
        statements.append(f"CONTINGENCY {word}\n{statement[0]}\nDISCONNECT BUS {statement[1]}\nEND")
        return word

    text = ONE_WINDING.sub(set_aside, text)
    cases = network.resolve_contingencies("\n".join([*statements, "END", ""]))["case_results"]
    parts = {each["name"]: each["components"] for each in cases if each["resolved"]}
    return text, {word: (own[0]["row"], own[1]["id"]) for word, own in parts.items()}


def _lost(parts: list[Record], windings: list[tuple[int, str]], names: LineNames) -> list[str]:
    lines = [names.of_branch.get((part["type"], part["row"])) for part in parts]
    whole = [part["row"] for part in parts if part["type"] == "transformer_3w"]
    for row in dict.fromkeys([*whole, *(row for row, _ in windings)]):
        legs = names.of_windings[row]
        lost = [name for bus, name in legs.items() if row in whole or (row, bus) in windings]
        # One winding stays, or the loss of the transformer would cut off its star point.
        lines += lost[1:] if len(lost) == len(legs) else lost
    return list(dict.fromkeys(filter(None, lines)))
