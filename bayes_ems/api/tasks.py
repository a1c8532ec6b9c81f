"""Independent tasks, run here one after another or on a Dask cluster."""

import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, TypeVar

from bayes_ems import progress
from bayes_ems.errors import InputError
from bayes_ems.listener import warn

if TYPE_CHECKING:
    from distributed import Client, as_completed

Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")
CONNECT_SECONDS = 15
_POLL_SECONDS = 0.1


def check_scheduler(address: str | None) -> None:
    """Refuse, before any slow work, a cluster that cannot be reached."""
    if address is not None:
        _connect(address).close()


def completed(
    tasks: Mapping[Key, Callable[[], Result]], label: str, scheduler: str | None
) -> Iterator[tuple[Key, Result | Exception]]:
    """Yield each task's result as it finishes. A task that fails yields its error, and the rest go on."""
    with progress.task(label, len(tasks)) as advance:
        for outcome in _here(tasks) if scheduler is None else _on_cluster(tasks, scheduler):
            yield outcome
            advance(1)


def _here(tasks: Mapping[Key, Callable[[], Result]]) -> Iterator[tuple[Key, Result | Exception]]:
    for key, task in tasks.items():
        try:
            result: Result | Exception = task()
        except Exception as error:
            result = error
        yield key, result


def _on_cluster(
    tasks: Mapping[Key, Callable[[], Result]], address: str
) -> Iterator[tuple[Key, Result | Exception]]:
    """Dask gives the tasks of a lost worker to another, and each task carries its own seed."""
    with _connect(address) as client:
        from distributed import as_completed

        keys = {client.submit(task, pure=False): key for key, task in tasks.items()}
        finished = as_completed(keys, loop=client.loop)
        while keys:
            _wait(client, finished, address)
            future = next(finished)
            if future.cancelled():
                raise InputError(
                    f"The Dask scheduler at {address} was lost. Start it, and run the same command again."
                )
            try:
                result = future.result()
            except Exception as error:
                result = error
            yield keys.pop(future), result
            future.release()


def _wait(client: "Client", finished: "as_completed", address: str) -> None:
    """Until a task has finished, or it is found that no worker is there to run one."""
    while not finished.has_ready():
        if not client.scheduler_info()["workers"]:
            text = (
                f"The Dask scheduler at {address} has no workers, so the work waits. Start one with "
                f"`dask worker {address}`, or leave out `scheduler=` to work on this machine."
            )
            return warn("no_workers", text, address=address)
        time.sleep(_POLL_SECONDS)


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise InputError("`scheduler=` needs Dask. Install bayes-ems with its dask extra.") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}. Start one with `dask scheduler` and give the "
            "address that it prints, or leave out `scheduler=` to work on this machine."
        ) from error
