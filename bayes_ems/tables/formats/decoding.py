"""From bytes in any usual encoding to UTF-8."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from bayes_ems.errors import InputError
from bayes_ems.wording import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LATIN_PAGES = ("cp1252", "cp850", "mac_roman", "cp1250", "cp852", "cp1254")
# Spanish, French, German, Portuguese, Italian, Nordic, Icelandic, Welsh, Polish, Czech, Hungarian, Turkish.
_ALPHABETS = (
    "áéíóúñü",
    "àâçéèêëîïôùûœ",
    "äöüßé",
    "áàâãçéêíóôõú",
    "àèéìòù",
    "åäöæøé",
    "áéíóúýþæöð",
    "âêîôû",
    "ąćęłńóśźż",
    "áčďéěíňóřšťúůýž",
    "áéíóöőúüű",
    "çğ\u0131öşü",
)
_WINDOWS = bytes(range(256)).decode("cp1252", "replace")
_SIGNS = "\u2019\u2013\u2014\u201c\u201d\u00a0°ºª€£"


@dataclass
class Decoder:
    """Decodes one file. Without a mark or a given encoding, the first text that is not UTF-8 decides."""

    name: str
    encoding: str | None
    guessed: bool = False

    def __post_init__(self) -> None:
        try:
            if self.encoding is not None:
                b"a".decode(self.encoding, "ignore")
                self.encoding = codecs.lookup(self.encoding).name
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding: there is no encoding {quoted(self.encoding)}. Try utf-8, utf-16, cp1252 or "
                "cp850."
            ) from None

    def narrow(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """The same text without a byte-order mark, in an encoding whose line ends are single bytes."""
        first = next(blocks, b"")
        marked = next((encoding for mark, encoding in _MARKS if first.startswith(mark)), None)
        self.encoding = marked or _unmarked_utf16(first) or self.encoding
        blocks = chain([first.removeprefix(codecs.BOM_UTF8)], blocks)
        if not (self.encoding or "").startswith(("utf-16", "utf-32")):
            return blocks
        wide, self.encoding = str(self.encoding), "utf-8"
        return self._transcoded(blocks, wide)

    def _transcoded(self, blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
        try:
            yield from (text.encode() for text in codecs.iterdecode(blocks, encoding))
        except UnicodeError:
            raise InputError(
                f"{self.name} is not valid {encoding} text. Export it again, or give its --encoding."
            ) from None

    def utf8(self, lines: bytes, first_line: int) -> bytes:
        if lines.isascii():
            return lines
        try:
            return lines.decode(self.encoding or "utf-8").encode()
        except UnicodeDecodeError as error:
            if self.encoding and not self.guessed:
                line = first_line + lines.count(b"\n", 0, error.start)
                raise InputError(
                    f"{self.name}, line {line:,}: the text is not valid {self.encoding}. "
                    "Give the right --encoding, such as cp1252 or cp850."
                ) from None
        self.encoding, self.guessed = self.encoding or _guess(lines), True
        # A byte that is out of place has most often been pasted in from Windows.
        text = lines.decode(self.encoding, "surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda stray: _WINDOWS[ord(stray[0]) - 0xDC00], text).encode()


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:2000:2], data[1:2000:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _guess(data: bytes) -> str:
    lossy = data.decode(errors="replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", lossy)) > lossy.count("\ufffd"):
        return "utf-8"
    runs = dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", data))
    words = [word for word in runs if not word.isascii()][:500]
    letters = b"".join(words)
    if len(letters) > 12 and sum(byte > 127 for byte in letters) > 0.7 * len(letters):
        from charset_normalizer import from_bytes

        if best := from_bytes(b" ".join(words)).best():
            return best.encoding
    # A general detector needs running prose; an export has a few accented place names.
    return max(_LATIN_PAGES, key=lambda page: _plausibility([word.decode(page, "replace") for word in words]))


def _plausibility(words: list[str]) -> int:
    """How many words are spelt in one language's letters, with capitals where capitals go."""
    parts = [
        part for word in words for part in [re.split(f"[{_SIGNS}]", word)] if _cased(part) and _joined(word)
    ]
    accents = [{letter for letter in "".join(part).lower() if not letter.isascii()} for part in parts]
    return max(sum(1 + bool(used) for used in accents if used <= set(alphabet)) for alphabet in _ALPHABETS)


def _cased(parts: list[str]) -> bool:
    return all(len(part) < 2 or part.isupper() or part[1:].islower() for part in parts)


def _joined(word: str) -> bool:
    """Whether no sign but an apostrophe or a dash stands inside the word."""
    return not re.search("[a-zA-Z][\u201c\u201d°ºª€£][a-zA-Z]", word)
