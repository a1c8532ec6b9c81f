"""From bytes in any usual encoding to UTF-8."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from bayes_ems.errors import InputError
from bayes_ems.findings import Finding
from bayes_ems.wording import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LATIN_PAGES = ("cp1252", "cp850", "mac_roman", "cp1250", "iso8859-2", "cp852", "cp1254", "cp1257")
_PAGES = (
    *_LATIN_PAGES, "cp1251", "cp866", "koi8-r", "iso8859-5", "cp1253", "cp1255", "cp1256", "cp1258", "cp874",
    "gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949",
)  # fmt: skip
# Spanish, French, German, Portuguese, Italian, Nordic, Icelandic, Welsh, Polish, Czech, Hungarian, Turkish,
# Latvian and Lithuanian.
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
    "āčēģīķļņšūž",
    "ąčęėįšųūž",
)
_WINDOWS = bytes(range(256)).decode("cp1252", "replace")
_SIGNS = "\u2019\u2013\u2014\u201c\u201d\u00a0°ºª€£"
_WORD = rb"[A-Za-z\x80-\xff](?:[A-Za-z\x80-\xff]|(?<=[\x80-\xff])[@-~])*"  # Asian pages use @ to ~ in pairs.


def encoding_name(given: str) -> str:
    try:
        b"a".decode(given, "ignore")
        return codecs.lookup(re.sub(r"(?i)^utf-?_?8[-_]sig$", "utf-8", given)).name
    except (LookupError, ValueError, TypeError):
        raise InputError(
            f"`encoding=`: there is no encoding {quoted(given)}. Try utf-8, utf-16, cp1252 or cp850."
        ) from None


@dataclass
class Decoder:
    """Decodes one file. Without a mark or a given encoding, the first text that is not UTF-8 decides.

    Attributes:
        overruled: Whether an encoding was given, and the file is plainly in another.
    """

    name: str
    encoding: str | None
    guessed: bool = False
    overruled: bool = False
    _only_ascii_so_far: bool = True

    def remarks(self) -> list[str]:
        text = f"text read as {self.encoding} (`encoding=` changes that)"
        return [Finding("encoding_guessed", text, "note", encoding=self.encoding)] * self.guessed

    def narrow(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """The same text without a byte-order mark, in an encoding whose line ends are single bytes."""
        first = next(blocks, b"")
        marked = next((encoding for mark, encoding in _MARKS if first.startswith(mark)), None)
        if shown := marked or _unmarked_utf16(first):
            self.overruled = not (self.encoding or shown).startswith(shown[:6])
            self.encoding = shown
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
                f"{self.name} is not valid {encoding} text. Export it again, or give its `encoding=`."
            ) from None

    def utf8(self, lines: bytes, first_line: int) -> bytes:
        if lines.isascii():
            return lines
        if (
            self._only_ascii_so_far
            and self.encoding not in (None, "utf-8")
            and _is_utf8(lines, self.encoding)
        ):
            self.encoding, self.overruled = "utf-8", True
        self._only_ascii_so_far = False
        try:
            return lines.decode(self.encoding or "utf-8").encode()
        except UnicodeDecodeError as error:
            if self.encoding and not self.guessed:
                line = first_line + lines.count(b"\n", 0, error.start)
                raise InputError(
                    f"{self.name}, line {line:,}: the text is not valid {self.encoding}. "
                    "Give the right `encoding=`, such as cp1252 or cp850."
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


def _is_utf8(data: bytes, given: str) -> bool:
    """Whether text that was said to be in a code page is UTF-8 beyond chance."""
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return False
    # A short word in a page of byte pairs can pass for UTF-8, but only for its two-byte letters.
    has_pairs = len(b"\xb0\xa1".decode(given, "replace")) == 1 or given in ("cp932", "shift_jis")
    return not has_pairs or max(text) >= "\u0800"


def _guess(data: bytes) -> str:
    import chardet

    lossy = data.decode(errors="replace")
    sound = re.findall("[^\x00-\x7f\ufffd]", lossy)
    if len(sound) > lossy.count("\ufffd") and _mostly_whole_words(data):
        return "utf-8"
    words = _foreign_words(data)
    letters = b"".join(words)
    is_latin = sum(byte > 127 for byte in letters) < len(letters) / 2
    pages = _latin_pages(words) if is_latin else _PAGES
    if len(pages) == 1:
        return pages[0]
    found = chardet.detect(b" ".join(words), include_encodings=pages, compat_names=False)["encoding"]
    return codecs.lookup(found or "cp1252").name


def _latin_pages(words: list[bytes]) -> Sequence[str]:
    """The pages to choose among. A general detector needs prose; an export has a few accented names."""
    readings = {page: [word.decode(page, "replace") for word in words] for page in _LATIN_PAGES}
    scores = {page: _plausibility(reading) for page, reading in readings.items()}
    best = max(scores, key=scores.__getitem__)
    if scores[best] <= len(words):
        return _PAGES
    # Turkish and Baltic letters stand where Western ones do, and a word or two cannot tell them apart.
    if best == "cp1257" or (best == "cp1252" and len(words) > 3):
        return ["cp1252", *(page for page in ("cp1254", "cp1257") if scores[page] == scores[best])]
    return [best]


def _foreign_words(data: bytes) -> list[bytes]:
    return [word for word in dict.fromkeys(re.findall(_WORD, data)) if not word.isascii()][:500]


def _mostly_whole_words(data: bytes) -> bool:
    """Whether the words are UTF-8 from end to end. In Asian pages, parts of words are so by chance."""
    words = [word for word in re.findall(_WORD, data) if not word.isascii()]
    return 2 * sum("\ufffd" not in word.decode(errors="replace") for word in words) >= len(words)


def _plausibility(words: list[str]) -> int:
    """How many words are spelt in one language's letters, with capitals where capitals go."""
    parts = [
        part for word in words for part in [re.split(f"[{_SIGNS}]", word)] if _cased(part) and _joined(word)
    ]
    accents = [
        {letter for letter in "".join(part).replace("\u0130", "I").lower() if not letter.isascii()}
        for part in parts
    ]
    return max(sum(1 + bool(used) for used in accents if used <= set(alphabet)) for alphabet in _ALPHABETS)


def _cased(parts: list[str]) -> bool:
    return all(len(part) < 2 or part.isupper() or part[1:].islower() for part in parts)


def _joined(word: str) -> bool:
    """Whether no sign but an apostrophe or a dash stands inside the word."""
    return not re.search("[a-zA-Z][\u201c\u201d°ºª€£][a-zA-Z]", word)
