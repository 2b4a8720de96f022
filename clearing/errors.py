"""The exceptions that Clearing raises on purpose."""

import difflib
from collections.abc import Callable, Iterable

SHOWN_PROBLEMS = 50


class ClearingError(Exception):
    """A failure whose message is meant for the user."""


class InputError(ClearingError):
    """Bad input. `problems` holds one line for each fault found."""

    def __init__(self, *problems: str) -> None:
        self.problems = list(dict.fromkeys(problems))
        lines = self.problems[:SHOWN_PROBLEMS]
        if len(self.problems) > SHOWN_PROBLEMS:
            lines.append(f"... and {len(self.problems) - SHOWN_PROBLEMS} more")
        super().__init__("\n".join(lines))


class UnreachableError(ClearingError):
    """A cluster's store does not answer, or refuses the password."""


class SolveError(ClearingError):
    """An LP that did not reach an optimum. `lp()` gives it in MPS format."""

    def __init__(self, message: str, lp: Callable[[], str] = str) -> None:
        super().__init__(message)
        self.lp = lp


class InfeasibleError(SolveError):
    """An LP with no feasible point."""


class OutOfTimeError(SolveError):
    """A solve that met its time limit."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A hint to append to a message about an unknown word, or nothing when no known word is close."""
    near = difflib.get_close_matches(word[:200], list(known), n=1)
    return f"; did you mean {near[0]!r}?" if near else ""


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
