"""Studies on a Dask cluster that listens on the loopback interface alone."""

import os
import signal
import socket
import sys
from pathlib import Path

import pytest

from hyperpbit import InputError, SimulationError, load_card, sweep
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.studies.running import cluster as connection

distributed = pytest.importorskip("distributed")


def loopback(**options):
    return distributed.LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        threads_per_worker=1,
        silence_logs=50,
        **options,
    )


@pytest.fixture(scope="module")
def cluster():
    """Its workers start in another folder than `lab`, so no path of a study holds for them."""
    with loopback(n_workers=2, processes=True) as started:
        yield started


def test_losing_a_worker_changes_nothing(cluster, lab, small):
    load_card().with_imperfections(offset_sigma=0.02).save("card.toml")
    Path("beta.txt").write_text("1\n4\n")
    grid = {"chip": {"from": 1, "to": 12}}
    study = small(runs=1024, sweeps=2000, device="card.toml", beta="@beta.txt", grid=grid)
    killed = []
    with distributed.Client(cluster, set_as_default=False) as client:
        assert str(lab) not in client.run(os.getcwd).values()
        pids = client.run(os.getpid)

        def kill_a_busy_worker(done):
            if done > 0.2 and not killed:
                busy = client.processing()
                killed.append(max(busy, key=lambda worker: len(busy[worker])))
                assert busy[killed[0]]
                os.kill(pids[killed[0]], signal.SIGKILL)

        address = cluster.scheduler_address
        table = sweep(study, "out", scheduler=address, progress=kill_a_busy_worker)
        assert killed[0] not in client.nthreads()
    assert table.failed == 0
    assert table.path.read_bytes() == sweep(study, "local").path.read_bytes()


def test_workers_of_another_version_are_refused(cluster, lab, small, monkeypatch):
    monkeypatch.setattr(connection, "program", lambda: "hyperpbit 99")
    with pytest.raises(SimulationError, match="but this study needs hyperpbit 99"):
        sweep(small(), "out", scheduler=cluster.scheduler_address)


def test_a_study_waits_for_workers_and_stops_when_the_scheduler_goes(lab, small):
    with (
        loopback(n_workers=0, processes=False, protocol="tcp") as empty,
        pytest.warns(HyperpbitWarning, match="has no workers"),
        pytest.raises(SimulationError, match="was lost"),
    ):
        sweep(small(), "out", scheduler=empty.scheduler_address, progress=lambda _: empty.close())


def test_an_unreachable_scheduler_is_a_short_error(lab, small, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"tcp://127.0.0.1:{listener.getsockname()[1]}"
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with pytest.raises(SimulationError, match="no Dask scheduler answered"):
        sweep(small(), "out", scheduler=address)
    assert not Path("out").exists()


@pytest.mark.parametrize("address", ["", "tcp://", "pigeon://127.0.0.1", "127.0.0.1:port"])
def test_a_malformed_address_is_bad_input(lab, small, address):
    with pytest.raises(InputError, match="is no scheduler address"):
        sweep(small(), "out", scheduler=address)


def test_the_missing_extra_is_named(lab, small, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'dask\[distributed\]'"):
        sweep(small(), "out", scheduler="")
