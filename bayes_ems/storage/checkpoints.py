"""Finished fits kept on disk, so that an interrupted fit of many zones resumes."""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from bayes_ems.calls.grid import Calls
from bayes_ems.design.design import Design
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.inference.posterior import Fit, Fits, Posterior
from bayes_ems.version import __version__


class Checkpoints:
    """Model files named by a digest of all that the fit depends on, so that a stale one is never used."""

    def __init__(self, folder: PathLike | None, design: Design, whole: Calls, settings: object) -> None:
        self._folder = folder
        if folder is not None:
            tables = (design.events.to_csv(), design.covariates.to_csv())
            self._common = _digest(whole, repr((__version__, design.spec, design.changes, settings, tables)))

    def get(self, name: str | None, calls: Calls) -> Posterior | None:
        if self._folder is None:
            return None
        from bayes_ems.storage import model_file

        with suppress(InputError):
            return model_file.read(self._path(self._folder, name, calls)).whole.posterior
        return None

    def put(self, name: str | None, calls: Calls, posterior: Posterior) -> None:
        if self._folder is not None:
            from bayes_ems.storage import model_file

            model_file.write(self._path(self._folder, name, calls), Fits(Fit(posterior, calls), {}, {}))

    def _path(self, folder: PathLike, name: str | None, calls: Calls) -> Path:
        return Path(folder) / f"{_digest(calls, repr((self._common, name)))}.nc"


def folder_for(model_path: PathLike) -> Path:
    return Path(f"{model_path}.unfinished")


@contextmanager
def beside(model_path: PathLike) -> Iterator[Path]:
    """A folder for checkpoints next to a model file. It is removed only if the block succeeds."""
    folder = folder_for(model_path)
    yield folder
    shutil.rmtree(folder, ignore_errors=True)


def _digest(calls: Calls, context: str) -> str:
    described = f"{context} {calls.first_day} {calls.tz}".encode()
    return hashlib.sha256(described + np.stack([calls.counts, calls.exposure]).tobytes()).hexdigest()[:24]
