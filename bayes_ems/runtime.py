"""JAX's process-wide settings. They change when numeric work first starts, never on import."""

import contextlib
import functools
import os
import sys
import warnings
import zlib
from pathlib import Path

DEFAULT_SEED = 0


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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


def one_blas_thread() -> contextlib.AbstractContextManager[object]:
    """Our matrices are small, so BLAS threads only fight the chains for cores and make rounding vary."""
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be limited.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")


def zone_seed(seed: int, zone: str) -> int:
    """A seed that depends on the zone's name, and not on which other zones there are."""
    return zlib.crc32(f"{seed} {zone}".encode())
