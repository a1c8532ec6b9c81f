"""Writing files so that a failure loses nothing."""

import errno
import os
import platform
import re
import shutil
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from bayes_ems.errors import InputError, reason

PathLike = str | os.PathLike[str]

_DRAFT = re.compile(r"\.(?:(?P<machine>[0-9a-f]{8})-(?P<process>\d{1,9})-)?[0-9a-f]{12}\.part(\..*)?")
_STALE_SECONDS = 3600
_REMEDIES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Free some space, or choose another place."),
    errno.ENAMETOOLONG: "Choose a shorter name.",
}
_CLOSE_IT = "If it is open in another program, such as Excel, close the file. Otherwise choose another place."

_drafts: ContextVar[dict[Path, Path] | None] = ContextVar("drafts", default=None)


class _Copy(NamedTuple):
    path: Path
    modified: int


@contextmanager
def together() -> Iterator[None]:
    """Hold back the files written inside this block, so that all replace their forerunners or none does."""
    if _drafts.get() is not None:
        yield
        return
    drafts: dict[Path, Path] = {}
    token = _drafts.set(drafts)
    try:
        yield
        _publish(drafts)
    finally:
        _drafts.reset(token)
        _remove(drafts)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary name with the same extension, and rename it to `path` on success."""
    with together(), explained(path):
        target = _real(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove(filter(_abandoned, target.parent.glob(".*.part*")))
        draft, drafts = _draft_for(target), _drafts.get()
        assert drafts is not None
        drafts[draft] = target
        draft.touch(0o600 if target.exists() else 0o666)
        yield draft
        _copy_access(target, draft)


@contextmanager
def explained(output: PathLike) -> Iterator[None]:
    """Turn the operating system's refusal to write `output` into a message with a remedy."""
    try:
        yield
    except OSError as error:
        in_use = error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY) and os.path.isfile(output)  # noqa: PTH113
        remedy = _CLOSE_IT if in_use else _REMEDIES.get(error.errno or 0, "Choose another place.")
        raise InputError(
            f"Cannot write {output}: {reason(error)}. Earlier outputs are unchanged. {remedy}"
        ) from error


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[object] = ()) -> None:
    """Refuse, before any slow work, outputs that cannot be written or that would replace an input.

    Inputs that are not paths of existing files, such as data frames and None, are passed over.
    """
    sources = [item for item in inputs if isinstance(item, str | os.PathLike) and os.path.exists(item)]  # noqa: PTH110
    seen = set()
    for output in (Path(item) for item in outputs if item is not None):
        with explained(output):
            if _real(output) in seen:
                raise InputError(f"Two outputs are both named {output}. Give each its own name.")
            seen.add(_real(output))
            _check_file(output, sources)
            _check_folder(output)


def _check_file(output: Path, sources: list[PathLike]) -> None:
    if not _exists(output):
        return
    if output.is_dir():
        raise InputError(f"{output} is a folder. Give the name of a file to write.")
    if not output.is_file():
        raise InputError(f"{output} is not an ordinary file. Give the name of a file to write.")
    if any(output.samefile(source) for source in sources):
        raise InputError(f"Writing {output} would overwrite an input. Choose another name for the output.")


def _check_folder(output: Path) -> None:
    target = _real(output)
    folder = next(filter(_exists, target.parents), None)
    if folder is None:
        raise InputError(f"Cannot write {output}: there is no drive {target.anchor}. Choose another place.")
    if not folder.is_dir():
        raise InputError(f"Cannot write {output}: {folder} is a file, not a folder. Choose another place.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {output}: no permission in {folder}. Choose another place.")
    for name in target.relative_to(folder).parts:
        _exists(folder / name)  # Raises if the name is too long for this disk.


def _exists(path: Path) -> bool:
    """Unlike `Path.exists`, raises whenever the operating system will not say."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def _real(path: PathLike) -> Path:
    return Path(os.path.realpath(path))  # `Path.resolve` meets a loop of links with a RuntimeError.


def _publish(drafts: dict[Path, Path]) -> None:
    """Rename each draft to its target, and undo them all if one fails."""
    several, begun = len(drafts) > 1, []
    with _standing_by(drafts.values() if several else ()) as copies:
        try:
            for draft, target in drafts.items():
                begun.append(draft)
                with explained(target):
                    draft.replace(target)
        except BaseException as error:
            replaced = [drafts[draft] for draft in begun if several and not draft.exists()]
            if stuck := [str(target) for target in replaced if not _put_back(target, copies.get(target))]:
                raise InputError(
                    f"Only some outputs were written, and these could not be put back: {', '.join(stuck)}. "
                    "They do not go with the others. Close any that are open, and write them all again."
                ) from error
            raise


@contextmanager
def _standing_by(targets: Iterable[Path]) -> Iterator[dict[Path, _Copy]]:
    """Copies of the targets that exist. Moving them aside instead would lose them to a kill."""
    copies: dict[Path, _Copy] = {}
    try:
        for target in filter(Path.exists, targets):
            with explained(target):
                copy = copies[target] = _Copy(_draft_for(target), target.stat().st_mtime_ns)
                copy.path.touch(0o600)
                shutil.copyfile(target, copy.path)
                _copy_access(target, copy.path)
        yield copies
    finally:
        _remove(copy.path for copy in copies.values())


def _put_back(target: Path, copy: _Copy | None) -> bool:
    try:
        if copy is None:
            target.unlink(missing_ok=True)
        else:
            with suppress(OSError):
                os.utime(copy.path, ns=(copy.modified, copy.modified))
            copy.path.replace(target)
    except OSError:
        return False
    return True


def _copy_access(source: Path, to: Path) -> None:
    """Copy the owner and permissions of `source`, if it exists and the disk allows."""
    with suppress(OSError, AttributeError):  # Windows has no groups.
        os.chown(to, -1, source.stat().st_gid)
        os.chown(to, source.stat().st_uid, -1)
    with suppress(OSError):
        shutil.copymode(source, to)


def _draft_for(target: Path) -> Path:
    return target.with_name(f".{_machine()}-{os.getpid()}-{uuid.uuid4().hex[:12]}.part{target.suffix[:12]}")


def _machine() -> str:
    return f"{zlib.crc32(os.fsencode(platform.node())):08x}"


def _abandoned(path: Path) -> bool:
    """Whether this is a draft whose writer has ended or, where that cannot be told, one that is old."""
    found = _DRAFT.fullmatch(path.name)
    if not found:
        return False
    try:
        if found["machine"] == _machine() and os.name == "posix":
            os.kill(int(found["process"]), 0)  # Signal 0 only asks whether the process exists.
        return time.time() - path.stat().st_mtime > _STALE_SECONDS
    except OSError as error:
        return isinstance(error, ProcessLookupError)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
