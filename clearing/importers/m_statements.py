"""A MATLAB file, split into statements."""

import re
from collections.abc import Iterator
from pathlib import Path

from clearing.errors import InputError, quoted
from clearing.files.text import read_text

TOKEN = re.compile(r"""'(?:[^'\n]|'')*'|"[^"\n]*"|[%#].*|\.\.\..*|[\[\]{};,=]|(?:(?!\.\.\.)[^\s\[\]{};,=%#])+""")
CLOSING = {"[": "]", "{": "}"}

Token = tuple[int, str]  # line, text


def statements(path: Path) -> Iterator[list[Token]]:
    statement: list[Token] = []
    brackets = parentheses = 0
    for token in _tokens(path):
        text = token[1]
        if text in CLOSING:
            brackets += 1
        elif text in CLOSING.values():
            brackets -= 1
        if not brackets and text[0] not in "'\"":
            parentheses += text.count("(") - text.count(")")
        if brackets > 0 or text not in ("\n", ";", ",") or (text == "," and parentheses > 0):
            statement.append(token)
        elif statement:
            yield statement
            statement, parentheses = [], 0
    if statement:
        raise InputError(
            f"{path}: line {statement[0][0]}: {quoted(statement[0][1])} is not closed; is the file cut short?"
        )


def _tokens(path: Path) -> Iterator[Token]:
    open_comments = 0  # block comments may nest
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.strip() in ("%{", "#{"):
            open_comments += 1
        if open_comments:
            if line.strip() in ("%}", "#}"):
                open_comments -= 1
            continue
        words = TOKEN.findall(line)
        yield from ((number, word) for word in words if not word.startswith(("%", "#", "...")))
        if not (words and words[-1].startswith("...")):
            yield number, "\n"
