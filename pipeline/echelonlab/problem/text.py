"""The one place where an instance file's bytes become text, and its words numbers."""

import codecs
import re
from pathlib import Path

from echelonlab.errors import InputError

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# No leading zeros: "1,000" in a YAML list, or "1 000" in a text file, would pass as two numbers.
_NUMBER = re.compile(r"[+-]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from error
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(
            f"line {line}: not valid {encoding.removesuffix('-sig')}; save it as UTF-8"
        ) from error
    if "\0" in text:
        raise InputError("is binary, or UTF-16 without a byte-order mark; save it as UTF-8")
    if not text.strip():
        raise InputError("is empty")
    return text.rstrip(_DOS_END_OF_FILE)


def parse_number(word: str) -> float | None:
    return float(word) if _NUMBER.fullmatch(word) else None
