"""Text that is only values between white space, read one at a time."""

import itertools

from echelonlab.errors import InputError
from echelonlab.files.text import parse_number


class Words:
    def __init__(self, text: str) -> None:
        numbered = [(n, word) for n, line in enumerate(text.splitlines(), start=1) for word in line.split()]
        self.left = numbered[::-1]
        self.line = 1

    @property
    def next_line(self) -> int:
        return self.left[-1][0] if self.left else self.line

    def left_on_line(self) -> int:
        line = self.next_line
        return sum(1 for _ in itertools.takewhile(lambda word: word[0] == line, reversed(self.left)))

    def require_end(self, last: str) -> None:
        if self.left:
            raise InputError(f"line {self.next_line}: more values follow {last}")

    def word(self, what: str) -> str:
        if not self.left:
            raise InputError(f"line {self.line}: the file ends before {what}")
        self.line, word = self.left.pop()
        return word

    def number(self, what: str) -> float:
        word = self.word(what)
        number = parse_number(word)
        if number is None:
            raise InputError(f"line {self.line}: expected a finite number for {what}, got {word[:40]!r}")
        return number

    def whole(self, what: str, least: int, most: int) -> int:
        number = self.number(what)
        if not number.is_integer() or not least <= number <= most:
            raise InputError(
                f"line {self.line}: {what} must be a whole number from {least} to {most}, got {number:g}"
            )
        return int(number)
