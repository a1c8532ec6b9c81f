"""What every command shares: groups of flags, `--seed`, `--quiet`, warnings and errors."""

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any, Protocol, get_args

import typer

from bayes_ems import arguments, progress
from bayes_ems.cli.flags import as_flags, for_typer
from bayes_ems.console import interrupted, tell
from bayes_ems.errors import InputError, explanation
from bayes_ems.findings import Finding
from bayes_ems.listener import listening
from bayes_ems.runtime import DEFAULT_SEED

_quiet: ContextVar[bool] = ContextVar("quiet", default=False)
_warned: ContextVar[set[str]] = ContextVar("warned")

Exports = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="Dispatch exports or tables of counts: CSV, xlsx, Parquet or JSON.",
        show_default=False,
    ),
]
TableOut = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A .csv, .parquet or .xlsx file; else standard output.")
]
_Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Seed of the random numbers.")]
_Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show only warnings and errors.")]


class Described(Protocol):
    @property
    def notes(self) -> tuple[str, ...]: ...

    def describe(self, *, notes: bool = True) -> str: ...


def say(text: str) -> None:
    """Show a summary on standard error, unless `--quiet` was given, without the lines already warned of."""
    if not _quiet.get():
        lines = [line for line in text.split("\n") if line not in _warned.get()]
        tell(as_flags("\n".join(lines)))


def described(result: Described) -> str:
    """A result in plain words, with those of its notes that have not been shown as warnings."""
    from bayes_ems.wording import with_notes

    fresh = [note for note in result.notes if note not in _warned.get()]
    return with_notes([result.describe(notes=False)], fresh)


def as_command(function: Callable[..., None], *, seeded: bool = True) -> Callable[..., None]:
    """Adapt a function for Typer.

    A dataclass of settings becomes a flag for each field, and arrives as an instance. One that is annotated
    as `Annotated[dict, Settings]` arrives as the flags that were typed. `seed` receives `--seed`.
    """
    own = inspect.signature(function).parameters
    as_typed = {
        name: get_args(p.annotation)[1] for name, p in own.items() if get_args(p.annotation)[:1] == (dict,)
    }
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    flags: dict[str, inspect.Parameter] = {}
    for name, parameter in own.items():
        settings = (groups | as_typed).get(name)
        flags |= arguments.parameters(settings) if settings else {name: parameter}
    keyword = inspect.Parameter.KEYWORD_ONLY
    if seeded:
        flags["seed"] = inspect.Parameter("seed", keyword, default=DEFAULT_SEED, annotation=_Seed)
    flags["quiet"] = inspect.Parameter("quiet", keyword, default=False, annotation=_Quiet)
    flags["context"] = inspect.Parameter("context", keyword, annotation=typer.Context)
    flags = {name: for_typer(flag) for name, flag in flags.items()}

    def command(context: Any, **given: Any) -> None:
        typed = {name: given[name] for name in given if context.get_parameter_source(name).name != "DEFAULT"}

        def call() -> None:
            gathered = {name: arguments.gather(group, given) for name, group in groups.items()}
            values = given | gathered | dict.fromkeys(as_typed, typed)
            function(**{name: values[name] for name in own})

        _guarded(call, given["quiet"])

    command.__doc__ = function.__doc__
    command.__annotations__ = {name: flag.annotation for name, flag in flags.items()}
    command.__signature__ = inspect.Signature(list(flags.values()))  # type: ignore[attr-defined]
    return command


def _guarded(call: Callable[[], None], quiet: bool) -> None:
    seen: set[str] = set()

    def show(finding: Finding) -> None:
        if finding not in seen:
            seen.add(finding)
            tell(f"Warning: {as_flags(finding)}")

    _quiet.set(quiet)
    _warned.set(seen)
    try:
        with listening(on_finding=show, on_account=say, word=as_flags), progress.showing(not quiet):
            call()
    except (InputError, OSError, MemoryError) as error:
        tell(f"Error: {as_flags(str(explanation(error)))}")
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        raise interrupted() from None
