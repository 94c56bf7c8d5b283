"""Any text as LaTeX that prints it, and an estimate of its width."""

import re
import unicodedata
from functools import lru_cache

from echelonlab.reporting.table import one_line

_SPECIAL = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, LaTeX would read these as its arguments.
    "[": "{[}",
    "*": "{*}",
    # These would form ligatures, or commands of babel.
    "`": r"\`{}",
    '"': r"\texttt{\char34}",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
    " phi chi psi omega"
)
_MATH = {
    unicodedata.lookup(f"greek small letter {name.replace('lambda', 'lamda')}"): name
    for name in _GREEK.split()
} | {"Δ": "Delta", "Σ": "Sigma", "Ω": "Omega", "\N{MULTIPLICATION SIGN}": "times"}
_MATH |= {"≤": "leq", "≥": "geq", "≈": "approx"}
# What pdfLaTeX prints in every font encoding: these, and ASCII letters with one of the accents.
_KNOWN = "ßæÆøØœŒłŁ¡¿§°±µ£€…“”—\N{EN DASH}\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# In em, no less than in Computer Modern.
_WIDTHS = (
    dict.fromkeys("ijl.,:;!'[]|", 0.31)
    | dict.fromkeys(" frstI()-", 0.4)
    | dict.fromkeys("0123456789acegoz/", 0.5)
    | dict.fromkeys("bdhknpquvxy_", 0.56)
    | dict.fromkeys("MW—…", 1.05)
)
_OTHER_WIDTH, _CODE_WIDTH = 0.85, 5.5


@lru_cache(maxsize=4096)
def _character(character: str) -> str:
    if character.isascii() or character in _KNOWN:
        return _SPECIAL.get(character, character)
    if character in _MATH:
        return rf"\ensuremath{{\{_MATH[character]}}}"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    # pdfLaTeX would stop at it, so there it shows as its code.
    return rf"\ifdefined\Umathcode{{}}{character}\else{{[U+{ord(character):04X}]}}\fi{{}}"


def width_of(text: str) -> float:
    return sum(
        _WIDTHS.get(c) or (_CODE_WIDTH if "Umathcode" in _character(c) else _OTHER_WIDTH) for c in text
    )


def pieces_of(text: str) -> list[str]:
    """The parts between which a line may well break."""
    return re.split(r"(?<=[ _=/+-])", text)


@lru_cache(maxsize=4096)
def escaped(text: str, room: float = 20.0) -> str:
    """A word that is wider than `room`, in em, may break."""

    def word(letters: str, split: bool) -> str:
        if width_of(letters) <= room:
            return "".join(map(_character, letters))
        parts = [word(piece, False) for piece in pieces_of(letters)] if split else map(_character, letters)
        return r"\allowbreak{}".join(parts)

    words = unicodedata.normalize("NFC", one_line(text)).split(" ")
    return re.sub(r"([-',])(?=\1)", r"\1{}", " ".join(word(each, True) for each in words))
