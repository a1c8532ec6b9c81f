"""Between what is typed into the controls and the settings of a run, in both directions."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_ems import arguments, files
from bayes_ems.app.controls import CONTROLS, rows_of, up_to
from bayes_ems.app.workspace import Typed, Workspace
from bayes_ems.design.changes import part_changes
from bayes_ems.errors import InputError
from bayes_ems.findings import setting
from bayes_ems.service.standards import Standard, read_standards
from bayes_ems.workflow.settings import settings_file
from bayes_ems.workflow.settings.run_settings import SETTINGS, RunSettings
from bayes_ems.workflow.what_if import Scenario

_HEADERS = {"current": ("days", "start", "end", "units", "zone"), "events": ("name", "date", "end")}
_SHARES = ("target", "confidence", "shrinkage")
_FIGURES = ("more_calls", "hospital_minutes", "longer_jobs")
REMOVE = "remove"


def settings_of(workspace: Workspace, step: str, out: Path) -> RunSettings:
    """From the controls up to this step. The only paths in it are those of the workspace's own files."""
    typed = workspace.state().typed
    given: dict[str, Any] = {"out": out}
    for name in filter(SETTINGS.__contains__, up_to(step)):
        if uploads := workspace.uploads(name):
            given[name] = uploads if name == "files" else uploads[0]
        elif name in typed and CONTROLS[name].kind != "file":
            given[name] = _value(name, typed[name], workspace)
    return RunSettings.of(given)


def _value(name: str, texts: list[str], workspace: Workspace) -> Any:
    control, text = CONTROLS[name], texts[0]
    if name == "standards":
        return [str(standard_of(*row)) for row in rows_of(name, texts)]
    if name == "changes":
        return [_change(*row) for row in rows_of(name, texts)]
    if control.kind == "rows":
        return _as_file(name, rows_of(name, texts), workspace.typed_table(name))
    if control.kind == "choice":
        arguments.choice(name, text, [option for option in control.options if option] + [""])
    if name == "on_duty" and not (text.isascii() and text.isdecimal()):
        raise arguments.refusal(name, text, "a whole number of units, or a file")
    if name in _SHARES and re.fullmatch(r"[1-9]\d*(\.\d+)?", text):
        text += "%"
    try:
        return settings_file.value_of(name, texts if control.kind == "lines" else text)
    except InputError as error:
        raise InputError(f"{setting(name)}: {error}") from None


def standard_of(priority: str, share: str, minutes: str) -> Standard:
    if not minutes:
        raise InputError(f"`standards=`: the share of {share} has no minutes. Give them, or empty the row.")
    rule = f"{share.removesuffix('%')}% in {minutes}" if share else f"mean {minutes}"
    return read_standards(rule)[0]._replace(priority=priority or None)


def _change(date: str, *sizes: str) -> str:
    if not date:
        raise InputError("`changes=`: a change has no date. Give the day from which it holds.")
    signed = [f"{'+' * size[0].isdigit()}{size.removesuffix('%')}%" for size in sizes if size]
    return f"{date}: {' to '.join(signed)}" if signed else date


def _as_file(name: str, rows: list[list[str]], path: Path) -> Path:
    """A typed table, so that settings.toml can name it. Its last column may be left out."""
    width = len(_HEADERS[name]) - (not any(row[-1] for row in rows))
    with files.replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(row[:width] for row in [_HEADERS[name], *rows])
    return path


def scenario_of(typed: Typed) -> Scenario:
    figures: dict[str, Any] = {name: _number(name, typed[name][0]) for name in _FIGURES if name in typed}
    shifts = [
        (days, start, end, _crews(crews) * (-1 if change == REMOVE else 1), zone)
        for change, days, start, end, crews, zone in rows_of("shift_changes", typed.get("shift_changes", []))
    ]
    return Scenario(
        **figures, shift_changes=pd.DataFrame(shifts, columns=_HEADERS["current"]) if shifts else None
    )


def _number(name: str, text: str) -> float:
    try:
        return float(text.removesuffix("%").replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise arguments.refusal(name, text, "a number") from None


def _crews(text: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,4}", text):
        raise InputError("`shift_changes=`: each row needs its crews, as a whole number such as 1.")
    return int(text)


def typed_from(values: Mapping[str, Any]) -> tuple[Typed, list[str]]:
    """What would be typed for these settings, and the names of those that cannot be typed, such as files."""
    typed, left_out = {}, []
    for name, value in values.items():
        is_file = isinstance(value, str | list) and settings_file.is_path(name, value)
        if name not in CONTROLS or is_file or not isinstance(value, str | int | float | list | tuple):
            left_out.append(name)
        elif value != SETTINGS[name].default:
            typed[name] = as_typed(name, value)
    return {name: texts for name, texts in typed.items() if any(texts)}, left_out


def as_typed(name: str, value: Any) -> list[str]:
    items = list(value) if isinstance(value, list | tuple) else [value]
    if name == "standards":
        return [cell for standard in read_standards(items) for cell in _standard_cells(standard)]
    if name == "changes":
        part_changes(items)
        return [cell for change in items for cell in _change_cells(change)]
    if name == "current":
        return ["Mon-Sun", "00:00", "24:00", str(value), ""]
    texts = [_as_text(name, item) for item in items]
    return texts if CONTROLS[name].kind == "lines" else [",".join(texts)]


def _as_text(name: str, value: object) -> str:
    if isinstance(value, float):
        return f"{100 * value:.10g}%" if name in _SHARES else f"{value:.15g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _standard_cells(standard: Standard) -> list[str]:
    share = "" if standard.share is None else f"{100 * standard.share:.10g}"
    return [standard.priority or "", share, standard.minutes]


def _change_cells(change: str) -> list[str]:
    date, _, sizes = re.sub(r"[ T]00:00(:00)?", "", change).partition(":")
    low, _, high = "".join(sizes.replace("%", "").split()).partition("to")
    return [f"{pd.Timestamp(date):%Y-%m-%d}", low, high]
