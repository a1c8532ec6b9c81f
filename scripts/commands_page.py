"""The reference of the commands, from the flags that they give to Typer."""

import inspect
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple, get_args, get_origin

import typer

from bayes_ems.cli.commands import build

_GENERAL = "General"
_OPENING = """\
# Commands

`bayes-ems COMMAND --help` says the same in a terminal, and `bayes-ems --version` gives the version.
[Conventions](conventions.md) hold for every command, and [Outputs](outputs.md) has the tables' columns."""
_EXPLAINED_IN = {
    "Reading calls": "[Input files](input-files.md) and [File formats](file-formats.md)",
    "Columns of jobs (found if clear)": "[Jobs](jobs.md)",
    "Model": "[The model](../background/model.md)",
    "Period ahead": "[Forecasts](../background/forecasts.md)",
    "Jobs": "[The service file](service-file.md)",
    "Response times": "[Standards](aims.md#standards)",
    "Shifts": "[Shifts](aims.md#shifts)",
    "Staffing": "[Aims and shifts](aims.md)",
    "Rosters": "[Rosters](rosters.md)",
}


class Flag(NamedTuple):
    """An option or an argument. `usage` is empty unless it stands in the command's line of usage."""

    topic: str
    name: str
    usage: str
    row: str


def blocks() -> Iterator[str]:
    app = build()
    commands = typer.main.get_command(app).commands
    flags = {}
    for registered in app.registered_commands:
        declared = inspect.signature(registered.callback).parameters
        parameters = commands[registered.name].params
        flags[registered.name] = [_flag(one, declared[one.name].annotation) for one in parameters]
    uses = Counter(flag for own in flags.values() for flag in own)
    shared = [flag for flag, count in uses.items() if count > 1 and flag.topic]

    yield _OPENING
    for name, own in flags.items():
        yield f"## {name}"
        yield inspect.cleandoc(commands[name].help)
        usage = " ".join(["bayes-ems", name, *(flag.usage for flag in own if flag.usage), "[FLAGS]"])
        yield f"```text\n{usage}\n```"
        yield _table(flag for flag in own if flag not in shared)
        yield "It also takes:"
        yield "\n".join(
            f"- [{topic}](#{_anchor(topic)}): {', '.join(f'`{flag.name}`' for flag in group)}"
            for topic, group in _by_topic(flag for flag in own if flag in shared).items()
        )
    yield "## Shared flags"
    for topic, group in _by_topic(shared).items():
        yield f"### Flags: {topic}"  # A topic alone may share its anchor with a command.
        if topic in _EXPLAINED_IN:
            yield f"See {_EXPLAINED_IN[topic]}."
        yield _table(group)


def _flag(parameter: Any, annotation: Any) -> Flag:
    name = parameter.opts[0]
    if name.startswith("-"):
        value = _value(parameter, get_args(annotation)[0])
        written = f"{', '.join(parameter.opts + parameter.secondary_opts)} {value}".strip()
        usage = written * parameter.required
    else:
        name = written = parameter.metavar
        usage = written if parameter.required else f"[{written}]"
    # A bar would end the table's cell.
    shown = written.replace(", ", "`, `").replace("|", "` or `")
    topic = _GENERAL if name in ("--seed", "--quiet") else parameter.rich_help_panel or ""
    return Flag(topic, name, usage, f"| `{shown}` | {parameter.help} | {_default(parameter)} |")


def _value(parameter: Any, kind: Any) -> str:
    if parameter.is_flag:
        return ""
    return parameter.metavar or ("|".join(get_args(kind)) if get_origin(kind) is Literal else "N")


def _default(parameter: Any) -> str:
    if parameter.required:
        return "Required"
    if isinstance(parameter.show_default, str):
        return parameter.show_default
    if parameter.default is True:
        return "On"
    return "" if parameter.default is False or parameter.default in (None, ()) else f"`{parameter.default}`"


def _table(flags: Iterable[Flag]) -> str:
    rows = (flag.row for flag in sorted(flags, key=lambda flag: not flag.usage))
    return "\n".join(["| Flag | Meaning | Default |", "|---|---|---|", *rows])


def _by_topic(flags: Iterable[Flag]) -> dict[str, list[Flag]]:
    groups: dict[str, list[Flag]] = {}
    for flag in sorted(flags, key=lambda flag: flag.topic == _GENERAL):
        groups.setdefault(flag.topic, []).append(flag)
    return groups


def _anchor(topic: str) -> str:
    return f"flags {topic}".lower().replace("(", "").replace(")", "").replace(" ", "-")
