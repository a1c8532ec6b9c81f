"""Writing files so that a failure loses nothing."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bayes_ems.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary name with the same extension, and rename it to `path` on success."""
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part{''.join(target.suffixes[-2:])}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"Cannot write {path}: {reason}. Any earlier file of that name is unchanged. "
            "Free some space or choose another place."
        ) from error


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[object] = ()) -> None:
    """Refuse, before any slow work, outputs that cannot be written or that would replace an input.

    Inputs that are not paths of existing files, such as data frames and None, are passed over.
    """
    sources = [Path(item) for item in inputs if isinstance(item, str | os.PathLike) and Path(item).exists()]
    for output in (Path(item) for item in outputs if item is not None):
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
