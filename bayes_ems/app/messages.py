"""Errors and findings as the app has them: in its controls' words, and placed beside those controls."""

import os
import re
from typing import Any

from bayes_ems.app.controls import CONTROLS
from bayes_ems.app.workspace import Workspace
from bayes_ems.findings import as_finding, each_mention, name_in_a_run, reworded

Message = dict[str, Any]

_STAND_IN = re.compile(r"COLUMN|DATE,.*|DISPATCHED,CLEARED")
_ADD_SET_TO = re.compile("(?i)(add|use|give) (\u201c[^\u201d]+\u201d) set to")
_OF_COMMANDS = re.compile(r" \(`bayes-ems [^)]*\)|, or make one with `bayes-ems \w+`")


def worded(text: str, workspace: Workspace) -> str:
    """With labels for settings, and without the folders that the user never chose."""
    text = re.sub(rf"{re.escape(str(workspace.own / 'uploads'))}[/\\]\w+[/\\]", "", text)
    for name, control in CONTROLS.items():
        if (table := str(workspace.typed_table(name))) in text:
            text = re.sub(
                rf"{re.escape(table)}, line (\d+)", lambda line: f"Row {int(line[1]) - 1}", text
            )  # The header is line 1.
            text = text.replace(table, control.label)
    text = reworded(_OF_COMMANDS.sub("", text), _label)
    return _ADD_SET_TO.sub(lambda found: f"{'Set' if found[1].istitle() else 'set'} {found[2]} to", text)


def message(text: str, workspace: Workspace) -> Message:
    """`controls` are those that would mend it, the likeliest first. `remedies` are values that it advises."""
    named = [(name_in_a_run(name), value) for name, value in each_mention(text)]
    mentions = [(name, value) for name, value in named if name in CONTROLS]
    of_files = [name for name in CONTROLS if _names_a_file_of(name, text, workspace)]
    # A fault in a side file is mended there. One in an export is mended by the settings, if it names any.
    controls = sorted([*of_files, *(name for name, _ in mentions)], key=lambda name: name == "files")
    remedies = {words: [name, value] for name, value in mentions if (words := _remedy(name, value))}
    return {
        "text": worded(text, workspace).replace("`", "'"),
        "grave": as_finding(text).severity == "grave",
        "controls": list(dict.fromkeys(controls)),
        "remedies": remedies,
    }


def _names_a_file_of(name: str, text: str, workspace: Workspace) -> bool:
    return f"{workspace.upload_folder(name)}{os.sep}" in text or str(workspace.typed_table(name)) in text


def _label(name: str, value: Any) -> str:
    control = CONTROLS.get(name_in_a_run(name))
    label = f"\u201c{control.label if control else name.replace('_', ' ')}\u201d"
    shown = _shown(name, value)
    return f"{label} set to {shown}" if shown else label


def _shown(name: str, value: Any) -> str:
    """An advised value in words, unless it only stands for one, or the label says it all."""
    if value is None or _STAND_IN.fullmatch(str(value)):
        return ""
    if name in CONTROLS and (words := CONTROLS[name].options.get(str(value).lower())):
        return words
    return (
        "" if isinstance(value, bool) else ", ".join(map(str, value if isinstance(value, list) else [value]))
    )


def _remedy(name: str, value: Any) -> str:
    """The words on a button that takes the advice. Values for other controls are only examples."""
    control, shown = CONTROLS[name], _shown(name, value)
    if control.kind == "tick":
        return f"Turn on: {control.label}" * (value is True)
    if name == "where":
        return f"Count only: {shown}" * bool(shown)
    return f"{control.label}: {shown}" * (bool(shown) and control.kind in ("column", "choice"))
