"""Reading JSON a value at a time, in bounded memory."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from bayes_ems.errors import InputError
from bayes_ems.tables import limits
from bayes_ems.tables.formats.decoding import Decoder

_BETWEEN = re.compile(r"[\s\x1e,]*")
_DECODE = json.JSONDecoder(strict=False).raw_decode


class Cursor:
    """A place in a stream of JSON text, of which only a window is held."""

    def __init__(self, blocks: Iterator[bytes], decoder: Decoder) -> None:
        self.name = decoder.name
        self._pieces, self._text, self._at, self._dropped = _pieces(blocks, decoder), "", 0, 0

    @property
    def position(self) -> int:
        return self._dropped + self._at

    def peek(self) -> str:
        """The next character that is not a space or a comma, or nothing at the end."""
        while True:
            self._at = _BETWEEN.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def take(self, mark: str) -> bool:
        found = self.peek() == mark
        self._at += found
        return found

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, self._at = _DECODE(self._text, self._at)
                return value
            except (ValueError, RecursionError) as error:
                if len(self._text) - self._at > limits.RECORD_BYTES:
                    raise _too_long(self.name) from None
                if not self._read_more():
                    raise self.damaged(getattr(error, "pos", 0) - self._at) from None

    def items(self) -> Iterator[Any]:
        """The values of the list that has just been opened."""
        while not self.take("]"):
            yield self.value()

    def starts_lines(self) -> bool:
        """Whether another object follows the one that comes next."""
        self.peek()
        try:
            end = _DECODE(self._text[self._at : self._at + limits.LINE_BYTES])[1] + self._at
        except (ValueError, RecursionError):
            return False
        return bool(re.match(r"[\s\x1e,]*[{\[]", self._text[end : end + 100]))

    def damaged(self, ahead: int = 0) -> InputError:
        return InputError(
            f"{self.name} is damaged or cut short: it is not valid JSON at character "
            f"{self.position + max(ahead, 0) + 1:,}. Download or export it again."
        )

    def _read_more(self) -> bool:
        if (piece := next(self._pieces, None)) is None:
            return False
        self._dropped += self._at
        self._text, self._at = self._text[self._at :] + piece, 0
        return True


def _pieces(blocks: Iterator[bytes], decoder: Decoder) -> Iterator[str]:
    """The text, cut after commas: in no encoding is a comma part of another character, or of a number."""
    rest, line = b"", 1
    for block in chain(blocks, [b""]):
        data = rest + block
        cut = max(data.rfind(b","), data.rfind(b"\n")) + 1 if block else len(data)
        if len(rest := data[cut:]) > limits.RECORD_BYTES:
            raise _too_long(decoder.name)
        yield decoder.utf8(data[:cut], line).decode()
        line += data.count(b"\n", 0, cut)


def _too_long(name: str) -> InputError:
    return InputError(
        f"{name} is not valid JSON, or has one value longer than the limit of "
        f"{limits.RECORD_BYTES // 2**20} MiB. Export it again as a list of records, or as CSV."
    )
