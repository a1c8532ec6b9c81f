"""Taking in a form: its fields, its files and the button that was pressed."""

import json
from contextlib import suppress

from starlette.datastructures import FormData, UploadFile

from bayes_ems.app.controls import CONTROLS, on, tidied
from bayes_ems.app.messages import message
from bayes_ems.app.typed import as_typed, typed_from
from bayes_ems.app.workspace import Workspace
from bayes_ems.errors import InputError
from bayes_ems.findings import setting
from bayes_ems.tables.filters import kept_by, rules_on, rules_to_keep
from bayes_ems.wording import joined
from bayes_ems.workflow.settings import settings_file

_TARGETS = ("reading", "forecast", "plan", "what-if")


def keep_typed(form: FormData, step: str, workspace: Workspace) -> None:
    """A control that the page did not show keeps what it had."""
    with workspace.changing() as state:
        for name in filter(form.__contains__, on(step)):
            fields = tidied(name, _texts(form, name))
            if name == "where":
                fields = [*_ticked_rules(form, state.typed.get(name, []), workspace), *fields]
                fields = (
                    state.typed.get(name, []) if set(fields) == set(state.typed.get(name, [])) else fields
                )
            state.typed[name] = fields
        state.typed = {name: fields for name, fields in state.typed.items() if fields}


def submit(form: FormData, step: str, workspace: Workspace) -> str | None:
    """Returns the work to start, if there is any."""
    if "erase" in form or "example" in form:
        return _start_again(workspace, example="example" in form)
    exports, state = _files(form, "files"), workspace.state()
    if state.example and exports:
        workspace.erase()
    if not (step == "calls" and workspace.state().example):  # That page is then for the user's own calls.
        keep_typed(form, step, workspace)
    with workspace.changing() as state:
        state.fault = None
        state.scenarios = [one for at, one in enumerate(state.scenarios) if str(at) != form.get("forget")]
    for path in workspace.uploads("files") if exports else ():
        if path.name not in state.read:
            path.unlink()
    for name in on(step):
        for upload in _files(form, name):
            workspace.keep(name, upload.filename or "", upload.file)
    if "delete" in form:
        _delete(workspace, *str(form["delete"]).split("/", 1))
        return None
    _take_settings(workspace)
    if "apply" in form:
        _apply(workspace, str(form["apply"]))
        return step if step in _TARGETS else "reading"
    if exports and workspace.view("plan"):
        return "repeat"
    return str(form["go"]) if form.get("go") in _TARGETS else None


def _texts(form: FormData, name: str) -> list[str]:
    return [field for field in form.getlist(name) if isinstance(field, str)]


def _files(form: FormData, name: str) -> list[UploadFile]:
    fields = form.getlist(f"{name}-file") if CONTROLS[name].upload else []
    return [field for field in fields if isinstance(field, UploadFile) and field.filename]


def _ticked_rules(form: FormData, earlier: list[str], workspace: Workspace) -> list[str]:
    """A column whose ticks are unchanged keeps its rules, which may name values of later files."""
    rules = []
    for column, rows in (workspace.view("calls") or {}).get("categories", {}).items():
        own, labels, ticked = rules_on(column, earlier), list(rows), _texts(form, f"tick:{column}")
        changed = column in _texts(form, "ticks") and set(ticked) != set(kept_by(own, labels))
        rules += rules_to_keep(column, labels, ticked) if changed else own
    return rules


def _start_again(workspace: Workspace, *, example: bool) -> str | None:
    if example and workspace.uploads("files") and not workspace.state().example:
        raise InputError("The example would replace your own files. Delete them first, under `files=`.")
    workspace.erase()
    with workspace.changing() as state:
        state.example = example
    return "example" if example else None


def _delete(workspace: Workspace, name: str, filename: str = "") -> None:
    if name in CONTROLS:
        workspace.delete(name, filename)
    if name == "files" and not workspace.uploads(name) and workspace.state().example:
        workspace.erase()
    elif name == "files":  # They quote the file's own values.
        workspace.hide("calls", "reading", "achieved")


def _apply(workspace: Workspace, remedy: str) -> None:
    with suppress(ValueError, TypeError, KeyError), workspace.changing() as state:
        name, value = json.loads(remedy)
        fields = as_typed(name, value)
        if name == "where":  # The advice takes the place of earlier rules on the same column.
            earlier = state.typed.get(name, [])
            replaced = rules_on(fields[0].partition("=")[0], earlier)
            fields = [*(rule for rule in earlier if rule not in replaced), *fields]
        state.typed[name] = fields


def _take_settings(workspace: Workspace) -> None:
    """Only choices are taken from a settings file. No path or address in it is ever followed."""
    for path in workspace.uploads("settings"):
        try:
            values, unsaved = settings_file.read(path, find_paths=False)
            typed, left_out = typed_from(values)
            if not typed:
                raise InputError(
                    f"{path} holds no choices, so yours are unchanged. Give a plan's settings.toml."
                )
        except InputError as error:
            raise InputError(f"`settings=`: {error}") from None
        finally:
            path.unlink()
        names = [setting(name) for name in (*left_out, *unsaved) if name not in ("files", "out")]
        text = "Files and addresses in a settings file are not used here. Give any that you need again"
        with workspace.changing() as state:
            state.typed = {
                name: fields for name, fields in state.typed.items() if name in ("tz", "title")
            } | typed
            state.notices = [message(f"{text}: {joined(names)}.", workspace)] if names else []
