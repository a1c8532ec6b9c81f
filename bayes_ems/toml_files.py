"""The TOML files that people edit: a model's spec, a service, and a run's settings."""

import codecs
import difflib
import textwrap
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from bayes_ems import files
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike

_MOST_BYTES = 2**28
_WIDTH = 100


def read(path: PathLike, kind: str, remedy: str) -> dict[str, Any]:
    """The values of a `kind` of file, in UTF-8 or in the UTF-16 that Windows' tools write."""
    try:
        with Path(path).expanduser().open("rb") as stream:
            raw = stream.read(_MOST_BYTES)
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the {kind} {path}: {error.strerror}. {remedy}") from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(
            f"{path} is not a {kind}: {error}. It should be TOML in UTF-8, with one `key = value` a line, "
            "and text in quotes. Put a Windows path in 'single quotes'."
        ) from None


def check_format(path: PathLike, version: object, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: format is {version!r}. Write format = {newest}.")
    if version > newest:
        raise InputError(
            f"{path} has format {version}, and this version of bayes-ems reads up to {newest}. Upgrade it."
        )


def nearest(key: str, known: Collection[str]) -> str:
    """The remedy for a key that is not known."""
    close = difflib.get_close_matches(key.lower(), known, 1)
    return f"Did you mean `{close[0]}`?" if close else f"The keys are {', '.join(known)}."


def comment(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def entry(key: str, value: Any) -> str:
    """`key = value`, with a long list over several lines."""
    if len(line := f"{key} = {_item(value).as_string()}") <= _WIDTH or not isinstance(value, list | tuple):
        return line
    rows = [f"{_item(one).as_string()}," for one in value]
    if all(isinstance(one, int | float) for one in value):
        rows = textwrap.wrap(" ".join(rows), _WIDTH, break_on_hyphens=False)
    return "\n  ".join([f"{key} = [", *rows]) + "\n]"


def write(path: PathLike, blocks: list[str]) -> None:
    files.check_outputs([path])
    with files.replacing(path) as draft:
        draft.write_text("\n\n".join(blocks) + "\n", encoding="utf-8", errors="replace")


def _item(value: Any) -> Any:
    import tomlkit

    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _item(one) for key, one in value.items() if one is not None})
        return table
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(map(_item, value))
        return array
    value = value.item() if hasattr(value, "item") else value
    return tomlkit.item(int(value) if isinstance(value, float) and value.is_integer() else value)
