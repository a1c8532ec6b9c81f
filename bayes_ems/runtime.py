"""JAX's process-wide settings. They change when numeric work first starts, never on import."""

import contextlib
import functools
import math
import os
import re
import sys
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

DEFAULT_SEED = 0
CACHE_BYTES = 200_000_000
_WORKING_BYTES = 2**29
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ENTRY = re.compile(r".+-[0-9a-f]{64}-cache")
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def cores() -> int:
    """Those that this process may run on, or fewer if its container has a quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *_quotas()])


def _quotas() -> list[int]:
    """In cores, of this process's control group and those above it, under either version of cgroups."""
    try:
        groups = [line.split(":", 2) for line in _OWN_GROUPS.read_text(errors="replace").splitlines()]
    except OSError:
        return []
    found = []
    for _, controllers, name in groups:
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        root, group = _GROUPS / "cpu" if controllers else _GROUPS, Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):  # Without a quota, it is "max" or -1.
                quota, period = map(
                    int, " ".join((root / folder / file).read_text() for file in files).split()
                )
                found.append(math.ceil(quota / period))
    return [count for count in found if count > 0]


def spare_memory() -> int:
    """The bytes that one piece of work may take: what the computer, a container and `ulimit -v` all allow."""
    if sys.platform == "win32":
        return 2**40
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    allowed = [page * os.sysconf("SC_PHYS_PAGES"), *filter(None, map(_first_number, _CONTAINER_LIMITS))]
    if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        allowed.append(cap - page * _first_number("/proc/self/statm"))
    return max(min(allowed) - _WORKING_BYTES, _WORKING_BYTES // 2)


def _first_number(path: str) -> int:
    try:
        return int(Path(path).read_text().split()[0])
    except (OSError, ValueError):
        return 0


def cache_folder() -> Path:
    """Where compiled programs are kept for this user. It is safe to delete at any time."""
    if chosen := os.environ.get("BAYES_EMS_CACHE"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return (Path(base) if base else Path.home() / ".cache") / "bayes-ems"


@functools.cache
def prepare() -> None:
    """Give JAX a device for each core and a compilation cache, unless the user has chosen already."""
    import jax

    chosen = jax.config.values
    if chosen["jax_num_cpu_devices"] < 0 and "device_count" not in os.environ.get("XLA_FLAGS", ""):
        with contextlib.suppress(RuntimeError):  # The back end has started; work runs on the devices it has.
            jax.config.update("jax_num_cpu_devices", cores())
    if chosen["jax_compilation_cache_dir"] is None:
        with contextlib.suppress(OSError, RuntimeError):
            folder = cache_folder()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            jax.config.update("jax_compilation_cache_dir", str(folder))
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
            # A cache that is full, damaged or deleted only costs a compilation.
            warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
            _tidy_cache(folder)


def _tidy_cache(folder: Path) -> None:
    """Delete the least recently used entries beyond `CACHE_BYTES`, and new ones that were cut short.

    JAX never replaces an entry that it cannot read, and its own limit on size fails on entries made without.
    """
    marker = folder / "checked"
    checked = marker.stat().st_mtime if marker.exists() else 0
    marker.touch()
    entries = {path: path.stat() for path in folder.glob("*-cache") if _ENTRY.fullmatch(path.name)}
    size = 0
    for path in sorted(entries, key=lambda path: -max(entries[path].st_atime, entries[path].st_mtime)):
        size += entries[path].st_size
        if size > CACHE_BYTES or (entries[path].st_mtime >= checked and _is_damaged(path)):
            path.unlink(missing_ok=True)


def _is_damaged(entry: Path) -> bool:
    try:
        from jax._src.compilation_cache import decompress_executable
    except ImportError:
        return False
    try:
        return not decompress_executable(entry.read_bytes())
    except Exception:  # Of whichever library JAX found to compress with.
        return True


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are small, so BLAS threads make rounding vary, and on a busy machine wait for each other.

    It limits the libraries that are loaded already. SciPy's BLAS comes with `scipy.linalg`.
    """
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        yield


def zone_seed(seed: int, zone: str) -> int:
    """A seed that depends on the zone's name, and not on which other zones there are."""
    return zlib.crc32(f"{seed} {zone}".encode())
