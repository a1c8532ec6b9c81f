"""`Workspace`: all that the app knows, as files in the output folder."""

import filecmp
import hashlib
import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path
from typing import IO, Any

import filelock

from bayes_ems import files, toml_files
from bayes_ems.app.controls import CONTROLS, up_to
from bayes_ems.errors import InputError
from bayes_ems.version import __version__

FORMAT = 1
OWN_FOLDER = "bayes-ems-app"
_LONGEST_NAME = 60  # Letters, which may take four bytes each.

Typed = dict[str, list[str]]
View = dict[str, Any]


@dataclass
class State:
    """What the user has said. It is kept in state.json, and everything else is worked out from it.

    Attributes:
        typed: Each control's fields, if any is filled in.
        scenarios: The controls of each what-if that was kept.
        read: The exports that were last read without an error.
        published: The files of the last plan.
        fault: What stopped the last piece of work, as a message.
        notices: Messages about the last settings file that was brought.
        example: Whether the exports are the synthetic example.
    """

    typed: Typed = field(default_factory=dict)
    scenarios: list[Typed] = field(default_factory=list)
    read: list[str] = field(default_factory=list)
    published: list[str] = field(default_factory=list)
    fault: dict[str, Any] | None = None
    notices: list[dict[str, Any]] = field(default_factory=list)
    example: bool = False


class Workspace:
    """The plan's files go in `folder`, as those of `run` do, and all else in one folder inside it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.expanduser().resolve()
        self.own = self.folder / OWN_FOLDER
        self.scratch = self.own / "scratch"

    def create(self) -> None:
        with files.explained(self.own):
            self.folder.mkdir(parents=True, exist_ok=True)
            self.own.mkdir(mode=0o700, exist_ok=True)
            self.scratch.mkdir(exist_ok=True)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Create the folder and keep other apps out of it, for they would undo this one's choices."""
        self.create()
        lock = filelock.FileLock(self.scratch / "lock", blocking=False)
        with files.explained(self.own):
            try:
                lock.acquire()
            except filelock.Timeout:
                raise InputError(
                    f"The app is already running in {self.folder}. Use the address that it printed, stop "
                    "it, or choose another `out=`."
                ) from None
        try:
            yield
        finally:
            lock.release()

    def erase(self) -> None:
        """All but the scratch folder, in which an upload may be open."""
        self.published([])
        with files.explained(self.own):
            for path in set(self.own.iterdir()) - {self.scratch}:
                if path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path)
                else:
                    path.unlink()

    def state(self) -> State:
        path = self.own / "state.json"
        try:
            saved = _read(path) or {"format": FORMAT}
            toml_files.check_format(path, saved.pop("format", None), FORMAT)
            return State(**saved)
        except (json.JSONDecodeError, UnicodeDecodeError, TypeError, AttributeError):
            raise InputError(
                f"{path} is damaged. Restore a copy, or delete it to make your choices again."
            ) from None

    @contextmanager
    def changing(self) -> Iterator[State]:
        state = self.state()
        yield state
        _write(self.own / "state.json", {"format": FORMAT, **asdict(state)})

    def upload_folder(self, name: str) -> Path:
        return self.own / "uploads" / name

    def uploads(self, name: str) -> list[Path]:
        """A control's files. A link may lead out of the folder, and so is none of them."""
        found = self.upload_folder(name).glob("[!.]*") if CONTROLS[name].upload else ()
        return sorted(filter(is_plain_file, found))

    def keep(self, name: str, filename: str, stream: IO[bytes]) -> None:
        """Exports gather, and none is overwritten. Any other control has one file."""
        earlier, first = self.uploads(name), self.upload_folder(name) / safe_name(filename)
        places = (first.with_stem(f"{first.stem} ({number})") if number > 1 else first for number in count(1))
        path = first if name != "files" else next(place for place in places if not place.exists())
        if path.is_symlink():
            path.unlink()
        with files.replacing(path) as draft, draft.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        others = [one for one in earlier if one != path]
        if name != "files":
            for other in others:
                other.unlink()
        elif any(filecmp.cmp(path, other, shallow=False) for other in others):
            path.unlink()

    def delete(self, name: str, filename: str) -> None:
        for path in self.uploads(name):
            if path.name == filename:
                with files.explained(path):
                    path.unlink()

    def typed_table(self, name: str) -> Path:
        return self.own / "typed" / f"{name}.csv"

    def results(self, step: str) -> Path:
        return self.folder if step == "plan" else self.own / step

    def published(self, names: list[str]) -> None:
        """These are the plan's files now. Any others of the last plan's are deleted."""
        with self.changing() as state:
            for path in filter(is_plain_file, self.folder.iterdir()):
                if path.name in state.published and path.name not in names:
                    with files.explained(path):
                        path.unlink()
            state.published = names

    def key(self, step: str) -> str:
        """It changes with any control or file up to this step."""
        typed, names = self.state().typed, up_to(step)
        uploads = [
            (path.name, path.stat().st_size, path.stat().st_mtime_ns)
            for one in names
            for path in self.uploads(one)
        ]
        return digest([typed.get(name) for name in names], uploads)

    def view(self, name: str) -> View | None:
        """What a page shows of some work. One that is lost, or is from another version, is made again."""
        try:
            view = _read(self.own / "views" / f"{name}.json")
        except ValueError:
            return None
        return view if view and view.get("version") == __version__ else None

    def show(self, name: str, view: View, key: str = "") -> None:
        _write(self.own / "views" / f"{name}.json", {**view, "key": key, "version": __version__})

    def hide(self, *names: str) -> None:
        for name in names:
            (self.own / "views" / f"{name}.json").unlink(missing_ok=True)

    def is_current(self, step: str) -> bool:
        return (self.view(step) or {}).get("key") == self.key(step)


def digest(*parts: object) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(part if isinstance(part, bytes) else ascii(part).encode())
    return whole.hexdigest()


def safe_name(filename: str) -> str:
    """The last part of a name, without anything that a system or a message would give a meaning to."""
    name = re.sub(r"[^\w ().,+&-]", "_", re.split(r"[/\\]", filename)[-1]).lstrip(". _").rstrip(". ")
    stem, dot, suffix = name.partition(".")
    name = (
        f"{stem[: _LONGEST_NAME - 15]}{dot}{suffix[-10:]}".rstrip(". ")
        if len(name) > _LONGEST_NAME - 5
        else name
    )
    is_device = re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", name.partition(".")[0].strip())
    return f"file {name}" if is_device else name or "file"


def is_plain_file(path: Path) -> bool:
    return path.is_file() and path.resolve() == path


def _read(path: Path) -> Any:
    return json.loads(path.read_bytes()) if is_plain_file(path) else None


def _write(path: Path, content: View) -> None:
    with files.replacing(path) as draft:
        draft.write_text(json.dumps(content, allow_nan=False), encoding="ascii")
