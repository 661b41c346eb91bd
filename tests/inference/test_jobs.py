import os
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest

import vivax_bayes as vb
from vivax_bayes.inference import fitting, jobs
from vivax_bayes.inference.jobs import Piece, Workers

CALIBRATION = {"model": "dde-poisson", "years": "2014-2015", "replicates": 12, "particles": 100}


def test_finished_pieces_survive_an_interruption(example, tmp_path, monkeypatch):
    monkeypatch.setenv("VIVAX_BAYES_THREADS", "1")
    calls = []
    interrupt = [2]

    def work(problem, number):
        if number in interrupt:
            raise KeyboardInterrupt(interrupt.pop())
        calls.append(number)
        return {"x": np.array(number * problem.observed.size)}

    problem = fitting.build_problem(*example, "dde-negbin", 2018)
    workers = Workers.for_output(tmp_path / "out.csv", None, None)
    pieces = [Piece(work, problem, (n,)) for n in range(4)]
    with pytest.raises(KeyboardInterrupt):
        workers.run(pieces)
    assert [each["x"] for each in workers.run(pieces)] == [0, 52, 104, 156]
    assert calls == [0, 1, 2, 3]
    other = Piece(work, fitting.build_problem(*example, "dde-negbin", 2020), (1,))
    assert workers.run([other])[0]["x"] == 53
    workers.discard([*pieces, other])
    assert not list(tmp_path.iterdir())


def test_each_region_gets_the_fit_that_it_would_alone(example, tmp_path, monkeypatch):
    monkeypatch.setenv("VIVAX_BAYES_THREADS", "2")
    settings = {"model": "dde-negbin", "particles": 200, "runs": 2}
    regions = {"북부/a": example[0].select("2018-2019"), "south": example[0].select("2020-2021")}
    fits = vb.fit_regions(regions, example[1], **settings, out=tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"북부_a.nc", "south.nc"}
    assert fits["south"].datatree.equals(vb.fit(regions["south"], example[1], **settings).datatree)


def test_a_dask_cluster_gives_the_local_results_even_when_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = vb.calibrate(**CALIBRATION).ranks
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        address = cluster.scheduler_address
        victim = next(iter(client.run(os.getpid).values()))
        store = tmp_path / "ranks.csv.pieces"
        stored = []

        def kill_part_way():
            while len(list(store.glob("*.npz"))) < 3:
                time.sleep(0.01)
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            stored.append(len(list(store.glob("*.npz"))))

        threading.Thread(target=kill_part_way, daemon=True).start()
        survived = vb.calibrate(**CALIBRATION, scheduler=address, out=tmp_path / "ranks.csv")
        assert stored[0] < CALIBRATION["replicates"]
        pd.testing.assert_frame_equal(survived.ranks, local)


@pytest.fixture
def pieces_of(example):
    problem = fitting.build_problem(*example, "dde-negbin", 2018)
    return lambda work: [Piece(work, problem, (number,)) for number in range(2)]


@pytest.fixture
def empty_cluster():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **loopback) as cluster:
        yield cluster


def test_a_worker_that_the_system_kills_is_one_message(pieces_of, monkeypatch):
    monkeypatch.setenv("VIVAX_BAYES_THREADS", "2")
    pieces = pieces_of(lambda *_: os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM)))
    with pytest.raises(vb.InputError, match="running out of memory"):
        Workers().run(pieces)


def when_warned(monkeypatch, action):
    said = []
    monkeypatch.setattr(jobs, "_ASK_SECONDS", 0.1)
    monkeypatch.setattr(jobs.log, "warning", lambda message: (said.append(message), action()))
    return said


def test_a_scheduler_with_no_workers_says_so_and_takes_one_that_comes(pieces_of, empty_cluster, monkeypatch):
    said = when_warned(monkeypatch, lambda: empty_cluster.scale(1))
    found = Workers(empty_cluster.scheduler_address).run(pieces_of(lambda _, number: {"x": number}))
    assert found == [{"x": 0}, {"x": 1}]
    assert "has no workers" in said[0]


def test_a_scheduler_that_stops_is_one_message(pieces_of, empty_cluster, monkeypatch):
    monkeypatch.setattr(jobs, "_CONNECT_SECONDS", 2)
    when_warned(monkeypatch, empty_cluster.close)
    with pytest.raises(vb.InputError, match="stopped"):
        Workers(empty_cluster.scheduler_address).run(pieces_of(lambda *_: {}))
