"""The reference of the Python API, from its signatures and docstrings.

Types are taken from the source, since the way that they print differs between versions of Python and pandas.
"""

import ast
import dataclasses
import functools
import inspect
import re
import sys
from collections.abc import Iterator
from typing import Any

import bayes_ems as ems
from bayes_ems.study.study import PaperStudy

_WIDTH = 88
_FIRST = ("read_calls", "read_jobs", "fit", "load", "staff", "shifts", "simulate", "backtest", "run")
_BUILT_BY_USERS = (ems.ModelSpec, ems.Service)
_SECTIONS = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Raises"}
_OPENING = """\
# Python API

These names, after `import bayes_ems as ems`, are the whole public API. Submodules are private.
[Conventions](conventions.md#in-python) says what results have in common.

| In a signature | Is |
|---|---|
| `PathLike` | A path, as text or a `Path` |
| `TableLike`, `Source` | A path or a data frame. A `Source` may also be a Series, or a list. |
| `TimeLike`, `DurationLike` | Such as `"2025-01-15 07:00"` and `"28d"`, or pandas' own kinds |
| `RosterLike` | A `Plan`, a `Roster`, or a [roster in any form](rosters.md) |"""


def blocks() -> Iterator[str]:
    public = [getattr(ems, name) for name in dict.fromkeys([*_FIRST, *sorted(ems.__all__)])]
    yield _OPENING
    yield "## Functions"
    for function in filter(inspect.isfunction, public):
        node = _definition(function)
        yield f"### {node.name}"
        yield _signature(f"ems.{node.name}", function, node)
        yield from _prose(node)
    yield "## Classes"
    for kind in (*filter(inspect.isclass, public), PaperStudy):
        yield from _class(kind)


def _class(kind: type) -> Iterator[str]:
    name, node = kind.__name__, _definition(kind)
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("bayes_ems.")]
    body = [part for base in ours for part in _definition(base).body]
    members = {part.name: part for part in body if isinstance(part, ast.FunctionDef) and part.name[0] != "_"}
    properties = {member: part for member, part in members.items() if not callable(getattr(kind, member))}
    attributes = dict.fromkeys(_fields(kind), "") | {
        member: " ".join((ast.get_docstring(part) or _typed(part)).split())
        for member, part in properties.items()
    }

    yield f"### {name}"
    if issubclass(kind, Exception):
        yield f"A `{kind.__mro__[len(ours)].__name__}`."
    if kind in _BUILT_BY_USERS:
        types = {part.target.id: part.annotation for part in body if isinstance(part, ast.AnnAssign)}
        yield _code(f"ems.{name}", _parameters(kind, types), None)
    yield from _prose(node, attributes)
    for member, part in members.items():
        if member not in properties:
            yield f"#### {name}.{member}"
            yield _signature(f"{name}.{member}", getattr(kind, member), part)
            yield from _prose(part)


def _fields(kind: type) -> list[str]:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return [field.name for field in fields if field.name[0] != "_"]


def _typed(node: ast.FunctionDef) -> str:
    return f"`{_type(node.returns).replace(' | ', '` or `')}`"


@functools.cache
def _definition(thing: Any) -> Any:
    module = ast.parse(inspect.getsource(sys.modules[thing.__module__]))
    return [node for node in module.body if getattr(node, "name", None) == thing.__name__][-1]


def _signature(name: str, function: Any, node: ast.FunctionDef) -> str:
    types = {one.arg: one.annotation for one in ast.walk(node.args) if isinstance(one, ast.arg)}
    return _code(name, _parameters(function, types), node.returns)


def _parameters(function: Any, types: dict[str, Any]) -> list[str]:
    written: list[str] = []
    for name, one in inspect.signature(function).parameters.items():
        if name == "self" or name[0] == "_":
            continue
        if one.kind is one.KEYWORD_ONLY and "*" not in written:
            written.append("*")
        stars = "**" * (one.kind is one.VAR_KEYWORD)
        default = "" if one.default is one.empty else f" = {one.default!r}".replace("'", '"')
        written.append(f"{stars}{name}: {_type(types[name])}{default}")
    return written


def _type(annotation: Any) -> str:
    """Without the quotes of a forward reference."""
    quoted = isinstance(annotation, ast.Constant) and isinstance(annotation.value, str)
    return annotation.value if quoted else ast.unparse(annotation).replace("'", '"')


def _code(name: str, parameters: list[str], returns: ast.expr | None) -> str:
    ending = f" -> {_type(returns)}" if returns else ""
    text = f"{name}({', '.join(parameters)}){ending}"
    if len(text) > _WIDTH:
        text = "\n".join([f"{name}(", *(f"    {one}," for one in parameters), f"){ending}"])
    return f"```py\n{text}\n```"


def _prose(node: Any, attributes: dict[str, str] | None = None) -> Iterator[str]:
    """A docstring, with its sections as tables. `attributes` join any that it describes."""
    text, *rest = re.split(r"^(\w+):\n", ast.get_docstring(node) or "", flags=re.MULTILINE)
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    if text.strip():
        yield text.strip()
    for title, heading in _SECTIONS.items():
        entries = re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", sections.pop(title, ""), re.MULTILINE)
        rows = dict(entries)
        if title == "Attributes":
            rows |= {name: words for name, words in (attributes or {}).items() if name not in rows}
        if rows:
            lines = (f"| `{name}` | {' '.join(words.split())} |" for name, words in rows.items())
            yield "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])
    for title, words in sections.items():
        yield f"**{title}:** {' '.join(words.split())}"
