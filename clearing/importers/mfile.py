"""The data in a MATPOWER `.m` file. Nothing is executed: a file that is more than plain assignments is refused.

Parsers that pick the tables out by pattern overlook a later statement that rescales them, as many distribution
cases have. So this one accounts for every statement.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from clearing.errors import InputError, quoted
from clearing.files.text import read_text

NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?|[Ii]nf|NaN|nan)", re.ASCII)
TOKEN = re.compile(r"""'(?:[^'\n]|'')*'|"[^"\n]*"|[%#].*|\.\.\..*|[\[\]{};,=]|(?:(?!\.\.\.)[^\s\[\]{};,=%#])+""")
HARMLESS = {"end", "endfunction", "define_constants"}
CLOSING = {"[": "]", "{": "}"}

Token = tuple[int, str]  # line, text


@dataclass(frozen=True)
class Matrix:
    lines: list[int]
    rows: list[list[float | str]]


def read_mfile(path: Path) -> dict[str, Matrix]:
    """Each field of the case's struct; a single value is a matrix of one cell."""
    fields: dict[str, Matrix] = {}
    struct, has_returned, has_header = "mpc", False, False
    for statement in _statements(path):
        line, words = statement[0][0], [text for _, text in statement[:6]]
        if words[0] == "function" and not has_header and not fields:
            outputs = [word for _, word in statement[1:] if word not in "[],"]
            if outputs[1:2] != ["="]:
                raise InputError(
                    f"{path}: line {line}: is not in MATPOWER's case format 2; save it again with savecase"
                )
            struct, has_header = outputs[0], True
        elif len(words) == 1 and words[0] in (*HARMLESS, "return"):
            has_returned |= words[0] == "return"
        else:
            target = re.fullmatch(rf"{re.escape(struct)}\.([A-Za-z_][\w.]*)", words[0])
            value = _literal(statement[2:], path) if target and words[1:2] == ["="] else None
            if target is None or value is None or target[1] in fields or has_returned:
                raise InputError(
                    f"{path}: line {line}: {quoted(' '.join(words).replace(chr(10), ''))} may change the data, and "
                    "nothing in the file is executed; load it in MATPOWER and save it again with savecase"
                )
            fields[target[1]] = value
    return fields


def _tokens(path: Path) -> Iterator[Token]:
    in_block = 0
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.strip() in ("%{", "#{") or in_block:
            in_block += (line.strip() in ("%{", "#{")) - (line.strip() in ("%}", "#}"))
            continue
        words = TOKEN.findall(line)
        yield from ((number, word) for word in words if not word.startswith(("%", "#", "...")))
        if not (words and words[-1].startswith("...")):
            yield number, "\n"


def _statements(path: Path) -> Iterator[list[Token]]:
    statement: list[Token] = []
    depth = 0
    for token in _tokens(path):
        depth += (token[1] in CLOSING) - (token[1] in CLOSING.values())
        if depth > 0 or token[1] not in ("\n", ";", ","):
            statement.append(token)
        elif statement:
            yield statement
            statement = []
    if statement:
        raise InputError(
            f"{path}: line {statement[0][0]}: {quoted(statement[0][1])} is not closed; is the file cut short?"
        )


def _literal(tokens: list[Token], path: Path) -> Matrix | None:
    if not tokens or (len(tokens) > 1 and CLOSING.get(tokens[0][1]) != tokens[-1][1]):
        return None
    matrix = Matrix([], [])
    is_new_row = True
    for line, text in tokens[1:-1] if len(tokens) > 1 else tokens:
        if text in ("\n", ";"):
            is_new_row = True
        elif text != ",":
            if is_new_row:
                matrix.lines.append(line)
                matrix.rows.append([])
                is_new_row = False
            if NUMBER.fullmatch(text):
                matrix.rows[-1].append(float(text.lower().replace("d", "e")))
            elif len(text) > 1 and text[0] in "'\"" and text[-1] == text[0]:
                matrix.rows[-1].append(text[1:-1].replace("''", "'").strip())
            elif len(tokens) == 1:
                return None
            else:
                raise InputError(
                    f"{path}: line {line}: {quoted(text)} is not a plain number, and expressions are not worked out"
                )
    return matrix
