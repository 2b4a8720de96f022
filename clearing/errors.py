"""The exceptions that Clearing raises on purpose."""

import difflib
from collections.abc import Callable, Iterable
from itertools import islice

SHOWN_PROBLEMS, MOST_PROBLEMS = 50, 200


class ClearingError(Exception):
    """A failure whose message is meant for the user."""


class InputError(ClearingError):
    """Bad input. `problems` holds one line for each fault found."""

    def __init__(self, *problems: str) -> None:
        self.problems = list(dict.fromkeys(problems))
        lines = self.problems[:SHOWN_PROBLEMS]
        if len(self.problems) > SHOWN_PROBLEMS:
            at_least = "at least " if len(self.problems) >= MOST_PROBLEMS else ""
            lines.append(f"... and {at_least}{len(self.problems) - SHOWN_PROBLEMS} more")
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
    near = nearest(word, known)
    return "" if near is None else f"; did you mean {near!r}?"


def nearest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """RapidFuzz picks a few among thousands, which would take difflib a second."""
    from rapidfuzz import fuzz, process  # noqa: PLC0415

    few = process.extract(word[:200], list(known), scorer=fuzz.ratio, score_cutoff=100 * likeness - 1, limit=20)
    return next(iter(difflib.get_close_matches(word[:200], [each for each, _, _ in few], 1, likeness)), None)


def first_problems(problems: Iterable[str]) -> list[str]:
    """Each may cost a search for a suggestion, so a file that is wrong throughout is not checked to its end."""
    return list(islice(problems, MOST_PROBLEMS))


def some_quoted(values: Iterable[object], most: int = 3) -> str:
    """`'a', 'b', 'c' and 5 more`. Each stands once."""
    distinct = list(dict.fromkeys(values))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(map(quoted, distinct[:most])) + more


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
