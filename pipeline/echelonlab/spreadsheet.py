"""Keeps users' text from running as a formula when a spreadsheet opens a CSV file."""

import re

_RISKY = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_AS_FORMULA = re.compile(r'="([^"]*)"')


def guarded(text: str) -> str:
    return f"'{text}" if _RISKY.match(text) else text


def unguarded(text: str) -> str:
    """Undoes `guarded`, and the ="007" by which other programs keep zeros."""
    if text.startswith("'") and _RISKY.match(text):
        return text[1:]
    return match[1] if text.startswith("=") and (match := _AS_FORMULA.fullmatch(text)) else text
