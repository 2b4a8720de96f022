"""Names in CSV files: a leading apostrophe stops a spreadsheet from running one as a formula."""

import re

FORMULA = r"'*[=+\-@\t\r]"
_formula = re.compile(FORMULA)


def protect(text: str) -> str:
    return f"'{text}" if _formula.match(text) else text


def unprotect(text: str) -> str:
    return text[1:] if text.startswith("'") and _formula.match(text) else text
