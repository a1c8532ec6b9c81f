"""Settings as the terminal has them: as flags to give, and as flags in messages."""

import inspect
import shlex
from typing import Annotated, Any

import typer

from bayes_ems import arguments
from bayes_ems.errors import InputError
from bayes_ems.findings import flag_name, name_in_a_run, reworded


def as_flags(text: str) -> str:
    """A message with flags in place of the settings that it names."""
    return reworded(text, _flag)


def _flag(name: str, value: Any = None) -> str:
    if isinstance(value, list):
        return " ".join(_flag(name, one) for one in value)
    flag = "--month-first" if (name, value) == ("day_first", False) else f"--{flag_name(name_in_a_run(name))}"
    return flag if isinstance(value, bool | None) else f"{flag} {shlex.quote(str(value))}"


def for_typer(parameter: inspect.Parameter) -> inspect.Parameter:
    """A parameter with Typer's option in place of any `Help`."""
    name, described = parameter.name, arguments.help_of(parameter)
    if described:
        option = typer.Option(
            f"{_flag(name)}/{_flag(name, False)}" if name == "day_first" else _flag(name),
            help=described.text + " Repeatable." * (list in described.kinds),
            metavar=described.form,
            rich_help_panel=described.topic,
            show_default=described.default or parameter.default not in (None, ()),
            parser=_share if described.form == "SHARE" else None,
        )
        parameter = parameter.replace(annotation=Annotated[described.kind, option])
    return parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _share(text: str | float) -> float:
    try:
        return arguments.share(text)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
