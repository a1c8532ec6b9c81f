"""Tasks on a Dask cluster in this process."""

from functools import partial

import pytest

import bayes_ems as ems
from bayes_ems.api import tasks
from bayes_ems.listener import listening

TASKS = {number: partial(pow, number, 2) for number in range(3)}
SQUARES = {0: 0, 1: 1, 2: 4}


@pytest.fixture
def cluster():
    """With no workers."""
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=0, processes=False, dashboard_address=None, **local) as cluster:
        yield cluster


def test_a_scheduler_without_workers_is_warned_of_and_waited_for(cluster):
    found, address = [], cluster.scheduler_address

    def start_a_worker(finding):
        found.append(finding)
        cluster.scale(1)

    with listening(on_finding=start_a_worker):
        assert dict(tasks.completed(TASKS, "Squaring", address)) == SQUARES
        (finding,) = found
        assert finding.kind == "no_workers" and f"dask worker {address}" in finding
        assert finding.settings == {"scheduler": None}

        assert dict(tasks.completed(TASKS, "Squaring", address)) == SQUARES
        assert found == [finding]


def test_a_scheduler_that_stops_during_the_wait_is_an_error(cluster):
    with listening(on_finding=lambda _: cluster.close()), pytest.raises(ems.InputError, match="was lost"):
        dict(tasks.completed(TASKS, "Squaring", cluster.scheduler_address))
