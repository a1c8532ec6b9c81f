"""Writing files so that a failure loses nothing."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from bayes_ems.errors import InputError

PathLike = str | os.PathLike[str]


_drafts: ContextVar[list[tuple[Path, Path]] | None] = ContextVar("drafts", default=None)


@contextmanager
def together() -> Iterator[None]:
    """Hold back the files written inside this block, so that all replace their forerunners or none does."""
    if _drafts.get() is not None:
        yield
        return
    drafts: list[tuple[Path, Path]] = []
    token = _drafts.set(drafts)
    try:
        yield
        for draft, target in drafts:
            with _explained(target):
                draft.replace(target)
    finally:
        _drafts.reset(token)
        for draft, _ in drafts:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary name with the same extension, and rename it to `path` on success."""
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part{''.join(target.suffixes[-2:])}")
    with together(), _explained(path):
        drafts = _drafts.get()
        assert drafts is not None
        drafts.append((draft, target))
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"Cannot write {path}: {reason}. Earlier outputs are unchanged. "
            "Free some space or choose another place."
        ) from error


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[object] = ()) -> None:
    """Refuse, before any slow work, outputs that cannot be written or that would replace an input.

    Inputs that are not paths of existing files, such as data frames and None, are passed over.
    """
    sources = [Path(item) for item in inputs if isinstance(item, str | os.PathLike) and Path(item).exists()]
    targets = [Path(item) for item in outputs if item is not None]
    for output in targets:
        if sum(other.resolve() == output.resolve() for other in targets) > 1:
            raise InputError(f"Two outputs are both named {output}. Give each its own name.")
        if output.is_dir():
            raise InputError(f"{output} is a folder. Give the name of a file to write.")
        if output.exists() and not output.is_file():
            raise InputError(f"{output} is not an ordinary file. Give the name of a file to write.")
        if output.exists() and any(output.samefile(source) for source in sources):
            raise InputError(
                f"Writing {output} would overwrite an input. Choose another name for the output."
            )
        folder = next(parent for parent in output.resolve().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(
                f"Cannot write {output}: {folder} is a file, not a folder. Choose another place."
            )
        if not os.access(folder, os.W_OK):
            raise InputError(f"Cannot write {output}: no permission in {folder}. Choose another place.")
