"""Lines for a person. Users' text is printed as text, and a reader that has gone away stops nothing."""

import os
import re
import sys
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    safe = _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return safe.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "") -> None:
    """A result, on standard output."""
    write_line(printable(text), sys.stdout)


def note(text: str) -> None:
    """Progress, a warning or an error, on standard error."""
    write_line(printable(text), sys.stderr)


def write_line(line: str, stream: TextIO) -> bool:
    """False if nobody reads the stream any more."""
    try:
        print(line, file=stream, flush=True)
    except BrokenPipeError:
        # What is still buffered would fail again when Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return False
    return True
