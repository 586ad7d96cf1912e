"""Studies on a Dask cluster that listens on the loopback interface alone."""

import json
import os
import signal
import socket
import sys
from contextlib import closing
from pathlib import Path

import pytest

from hyperpbit import InputError, Settings, SimulationError, load_card, read_formula, sweep
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.netlists.ngspice.install import ngspice_version
from hyperpbit.studies.running import cluster as connection
from hyperpbit.studies.running.point import Instance, Point

distributed = pytest.importorskip("distributed")


def loopback(scheduler_kwargs=(), **options):
    return distributed.LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        | dict(scheduler_kwargs),
        threads_per_worker=1,
        silence_logs=50,
        **options,
    )


@pytest.fixture(scope="module")
def cluster():
    """Its workers start in another folder than `lab`, so no path of a study holds for them."""
    with loopback(n_workers=2, processes=True) as started:
        yield started


@pytest.mark.slow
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


SABOTAGE = """
import os
from hyperpbit.studies.running import point
def anneal(problem, settings, usual=point.anneal, **options):
    return usual(problem, settings, **options) if settings.seed else os._exit(1)
point.anneal = anneal
"""


@pytest.mark.slow
def test_only_a_point_that_keeps_killing_its_worker_fails(eight):
    """All wait on one worker, which dies with each of them in hand until Dask gives up."""
    instance, card = Instance(read_formula(eight)), load_card()
    points = [Point(instance, Settings(runs=1, sweeps=5, seed=seed), card) for seed in range(3)]
    with (
        loopback({"allowed_failures": 0}, n_workers=1, processes=True, preload=[SABOTAGE]) as one,
        closing(connection.Cluster(one.scheduler_address)) as executor,
    ):
        for point in points:
            executor.submit([point])
        errors = {}
        while executor.pending():
            errors |= {outcome.key: outcome.error for outcome in executor.collect()}
    fatal = "3 workers died while they ran this point; it may need more memory"
    assert [errors[point.key] for point in points] == [fatal, "", ""]


def test_the_key_and_the_record_hold_the_workers_ngspice(cluster, lab, eight, monkeypatch):
    study = {"instances": eight, "engine": "spice", "sweeps": 2}
    real = ngspice_version()
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(lab / "nothing"))
    assert ngspice_version() == "none"
    assert sweep(study, "out", scheduler=cluster.scheduler_address).failed == 0
    assert json.loads(Path("out/record.json").read_text())["versions"]["ngspice"] == real
    monkeypatch.setattr(connection.Cluster, "circuit_tools", lambda _: {"ngspice": "1"})
    with pytest.warns(HyperpbitWarning, match="1 of 1 points failed"):
        (failure,) = sweep(study, "out", scheduler=cluster.scheduler_address).failures
    assert f"a worker has ngspice {real}, but this study runs with 1" in failure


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
