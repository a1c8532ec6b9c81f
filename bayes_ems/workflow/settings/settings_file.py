"""settings.toml: a run's settings under the flags' names, with the guesses that it made."""

import os
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import count
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from bayes_ems import arguments, toml_files
from bayes_ems.arguments import Help
from bayes_ems.calls.recording import parse_periods
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.findings import flag_name, setting
from bayes_ems.listener import warn
from bayes_ems.model.spec import ModelSpec
from bayes_ems.service.service import Service
from bayes_ems.service.standards import Standard
from bayes_ems.wording import quoted, stamp
from bayes_ems.workflow.settings.run_settings import SETTINGS, RunSettings

FORMAT = 1
NAME, SERVICE_NAME, MODEL_NAME = "settings.toml", "service.toml", "model.nc"
_HEADING = (
    "The settings of a run, under the names of its flags. Edit them freely, and repeat it with: bayes-ems "
    "run --settings FILE [NEWER_EXPORT] --out DIR. Paths start from this file's folder or, if nothing is "
    "there, from the one that it was written in. A setting after a # is not in force."
)
_UNSAVED = "These were given in Python as objects, not as files. Give them again to repeat the run."
_HELP: dict[str, Help] = {name: found for name, one in SETTINGS.items() if (found := arguments.help_of(one))}
_NAMES = {key: name for name in SETTINGS for key in (name.replace("_", "-"), flag_name(name))}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}
# Each group has other ways to say one thing. One that is given beside the file displaces the file's others.
_WAYS = [
    [{"service"}, {"service_minutes", "service_cv"}, {"service_times"}, {"service_columns"}],
    [{"count"}, {"id"}],
    [{"budget"}, {"penalty"}],
]


class Guess(NamedTuple):
    """What a run worked out for a setting. One that is not `firm` is only noted, and guessed afresh."""

    value: Any
    firm: bool = True


def write(settings: RunSettings, guesses: Mapping[str, Guess]) -> None:
    folder, unsaved = settings.out.resolve(), []
    topics: dict[str, list[str]] = {}
    for name, given in settings.as_given().items():
        key, value = flag_name(name), _written(name, given, folder)
        if value is NotImplemented:
            unsaved.append(key)
        if value not in (None, [], NotImplemented):
            line = toml_files.entry(key, value)
        elif guess := guesses.get(name):
            line = f"{toml_files.entry(key, guess.value)}  # Guessed{' afresh each time' * (not guess.firm)}."
            line = line if guess.firm else "# " + line.replace("\n", "\n# ")
        else:
            line = f"# {key} ="
        if name != "out":
            topics.setdefault(_HELP[name].topic, []).append(f"{toml_files.comment(_HELP[name].text)}\n{line}")
    top = [toml_files.comment(_HEADING), f"format = {FORMAT}", toml_files.entry("written-in", str(folder))]
    top += [toml_files.comment(_UNSAVED), toml_files.entry("unsaved", unsaved)] * bool(unsaved)
    blocks = [block for topic, lines in topics.items() for block in (f"# ---- {topic} ----", *lines)]
    toml_files.write(folder / NAME, ["\n".join(top), *blocks])


def _written(name: str, value: Any, folder: Path) -> Any:
    """A value as TOML can hold it, or NotImplemented."""
    if isinstance(value, Service):
        return SERVICE_NAME
    if name == "model" and not isinstance(value, str | os.PathLike | None):
        return MODEL_NAME
    if isinstance(value, ModelSpec):
        return {key: one for key, one in vars(value).items() if one != getattr(ModelSpec(), key)} or "default"
    if name == "exclude" and not isinstance(value, str | None):
        return [f"{stamp(start)}..{stamp(end)}" for start, end in parse_periods(value, None)]
    if isinstance(value, os.PathLike) and not is_path(name, value):
        return str(value)
    if isinstance(value, str | os.PathLike) and is_path(name, value):
        path = os.path.abspath(os.path.expanduser(value))  # noqa: PTH100, PTH111 - a link keeps its own name
        return Path(os.path.relpath(path, folder) if Path(path).drive == folder.drive else path).as_posix()
    if isinstance(value, str | Real | None):
        return value
    if isinstance(value, timedelta):
        return f"{value / timedelta(hours=1):.0f}h"
    if isinstance(value, Standard | date):
        return str(value)
    if name == "where" and isinstance(value, Mapping):
        return [f"{column}={one}" for column, wanted in value.items() for one in _each(wanted)]
    if isinstance(value, list | tuple | set | range):
        items = [_written(name, one, folder) for one in value]
        return NotImplemented if NotImplemented in items else items
    return NotImplemented


def beneath(path: PathLike, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values `given`, and the file's for the rest. With no `out`, an earlier run is never replaced."""
    saved, unsaved = read(path)
    for ways in _WAYS:
        if chosen := [way for way in ways if way & set(given)]:
            saved = {name: one for name, one in saved.items() if name not in set().union(*ways) - chosen[0]}
    if "priority" in given:
        saved.pop("priority_order", None)
    if missing := [name for name in unsaved if name not in {*given, *saved}]:
        again = ["the calls" if name == "files" else setting(name) for name in missing]
        raise InputError(
            f"{path} does not hold all of its run, since some of that was given in Python as objects. Give "
            f"{' and '.join(again)} again, or delete the file's line `unsaved`."
        )
    for name in {"until", "start"} & set(saved) - set(given) if "files" in given else ():
        text = f"{path} has {setting(name, saved[name])}, which holds for the new export too. Is that meant?"
        warn("setting_dated", text)
    folder = Path(path).expanduser().resolve().parent
    folders = (folder.with_name(f"{folder.name}-{number}") if number > 1 else folder for number in count(1))
    unused = next(one for one in folders if not (one / "report.html").exists())
    return {"out": unused, **saved, **given}


def read(path: PathLike, *, find_paths: bool = True) -> tuple[dict[str, Any], list[str]]:
    """The file's values by their names in Python, and the names of any that it could not hold.

    Without `find_paths`, the paths in it are left as they are written, and never looked at.
    """
    entries = toml_files.read(path, "settings file", f"Check its name. `bayes-ems run` writes it as {NAME}.")
    toml_files.check_format(path, entries.pop("format", FORMAT), FORMAT)
    folders = Path(path).expanduser().resolve().parent, Path(str(entries.pop("written-in", path)))
    unsaved = [_name(path, str(key)) for key in _each(entries.pop("unsaved", []))]
    values: dict[str, Any] = {}
    for key, value in entries.items():
        if (name := _name(path, key)) in values:
            raise InputError(f"{path} has {flag_name(name)} twice, in two spellings. Delete one.")
        try:
            values[name] = value_of(name, value, folders if find_paths else ())
        except InputError as error:
            raise InputError(f"{path}, {key}: {error}") from None
    return values, unsaved


def _name(path: PathLike, key: str) -> str:
    if name := _NAMES.get(key.strip("-").lower().replace("_", "-")):
        return name
    remedy = toml_files.nearest(key, list(map(flag_name, SETTINGS)))
    raise InputError(f"{path}: a settings file has no key {quoted(key)}. {remedy}")


def value_of(name: str, value: Any, folders: Sequence[Path] = ()) -> Any:
    """A written value as its flag would give it. A path is looked for in each of the `folders`."""
    kinds, form = _HELP[name].kinds, _HELP[name].form
    if name == "spec" and isinstance(value, dict):
        return ModelSpec().replace(**value)
    if list in kinds:
        return [_text(name, one, folders) for one in _each(value)]
    if isinstance(value, list) and form in ("LIST", "COL[,COL]"):
        items = [_text(name, one, folders) for one in value]
        return ",".join(items) if name in ("shifts", "starts") else items
    if form == "SHARE":
        return arguments.share(value)
    for number, wanted in _KINDS.items():
        if number in kinds:
            try:
                text = str(value).strip().lower()
                return {"true": True, "false": False}[text] if number is bool else number(text)
            except (KeyError, ValueError):
                raise InputError(f"cannot read {value!r}. Give {wanted}.") from None
    return _text(name, value, folders)


def _text(name: str, value: Any, folders: Sequence[Path]) -> Any:
    if isinstance(value, list | dict | bool):
        raise InputError(f"cannot read {value!r}. Give one value, in quotes.")
    if not (folders and is_path(name, value)):
        return str(value)
    places = [Path(os.path.normpath(folder / os.path.expanduser(str(value)))) for folder in folders]  # noqa: PTH111
    return places[0] if name == "out" else next(filter(os.path.exists, places), places[0])


def is_path(name: str, value: object) -> bool:
    if _HELP[name].form == "ROSTER" and str(value).isdigit():
        return False
    return Path in _HELP[name].kinds or (name == "spec" and value not in ("default", "paper"))


def _each(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set) else [value]
