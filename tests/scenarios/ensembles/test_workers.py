"""Real processes: local workers, a Dask cluster on loopback, and a command that is killed.

The expected result is always that of one process, uninterrupted.
"""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from dataclasses import replace

import pytest
import tomli_w

import scenarios
from subsystems import registry
from twin.ensembles import Runner

PLUGIN = """
import os
import time

from subsystems import Outlet, noise, parameter

SHARE = 0.5


def pause():
    time.sleep(float(os.environ.get("LEAK_PAUSE", 0)))


class Leak(Outlet):
    kind = "test_leak"

    flow: float = parameter("m3/s", "The most that leaks.")
    chance: float = noise()

    def step(self):
        pause()
        self.request = self.flow * self.chance * SHARE
"""


@pytest.fixture
def leaky(document, tmp_path, monkeypatch):
    """The planted dam with a plugin, as leaky.toml and leak.py, and loaded."""
    registry.component_types()
    monkeypatch.setattr(registry, "_types", dict(registry._types))
    (tmp_path / "leak.py").write_text(PLUGIN.replace("        pause()\n", ""), encoding="utf-8")
    scenarios.load_plugin(tmp_path / "leak.py")
    document["components"]["leak"] = {"type": "test_leak", "from": "lake", "flow": "4 m3/s"}
    document["run"] = {"start": "2023-01-01", "end": "2023-04-01", "step": "1 d"}
    document["components"]["lake"]["initial_storage"] = "5 hm3"
    (tmp_path / "leaky.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return scenarios.load(tmp_path / "leaky.toml")


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def test_a_plugin_gives_the_same_on_one_worker_and_two_and_if_a_worker_dies(
    leaky, tmp_path, monkeypatch, assert_identical
):
    monkeypatch.setattr("twin.ensembles.local.WORTH_A_WORKER", 1e-12)
    (tmp_path / "leak.py").unlink()  # a worker gets the plugin from its parent
    parent, patience = os.getpid(), time.monotonic() + 120

    def watch(name, die):
        def measure(summary):
            marks = tmp_path / name
            if os.getpid() != parent:
                print("a print in a worker does no harm")
                with marks.open("a") as file:
                    file.write("x")
                if die:
                    os._exit(1)
            else:  # leave the worker time to take part
                while not (marks.exists() and marks.stat().st_size >= 3 - 2 * die):
                    assert time.monotonic() < patience
                    time.sleep(0.02)
                time.sleep(0.05 * die)
            return {"process": os.getpid()}

        return measure

    alone = leaky.ensemble(8, workers=1)
    with Runner(workers=2) as runner:
        (shared,) = runner.run([leaky], 8, measure=watch("first", die=False))
        with pytest.warns(UserWarning, match="A worker stopped"):
            (rescued,) = runner.run([leaky], 8, measure=watch("second", die=True))
    assert len(set(shared.measured["process"])) == 2
    assert_identical(shared, alone)
    assert_identical(rescued, alone)


def test_a_small_job_starts_no_process(planted, monkeypatch):
    monkeypatch.setattr("twin.ensembles.local.WORTH_A_WORKER", 60)  # even on a busy machine
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("it started one"))
    assert len(planted.ensemble(16, workers=8).table) == 16


def test_a_killed_command_leaves_no_worker_refuses_a_changed_plugin_and_resumes(
    leaky, tmp_path, damtwin
):
    psutil = pytest.importorskip("psutil")
    plugin, batches = tmp_path / "slow.py", tmp_path / "out" / "unfinished"
    plugin.write_text(PLUGIN, encoding="utf-8")
    arguments = ["run", "leaky.toml", "--plugin", "slow.py", "--replicates", "40", "--json"]
    # A script with no `__main__` guard, which a worker must not run again.
    script = (
        f"from scenarios.cli import main\nmain({[*arguments, '--out', 'out', '--workers', '2']})"
    )
    (tmp_path / "script.py").write_text(script, encoding="utf-8")
    command = subprocess.Popen(
        [sys.executable, "script.py"], cwd=tmp_path, env=os.environ | {"LEAK_PAUSE": "0.005"}
    )
    try:
        workers = until(lambda: psutil.Process(command.pid).children())
        until(lambda: len(list(batches.glob("*.npz"))) >= 2)
    finally:
        command.kill()
        command.wait()

    def gone(worker):
        with contextlib.suppress(psutil.NoSuchProcess):
            return worker.status() == psutil.STATUS_ZOMBIE
        return True

    until(lambda: all(map(gone, workers)))
    assert len(list(batches.glob("*.npz"))) < 8

    def run(source, name, out):
        del registry._types["test_leak"]
        (tmp_path / name).write_text(source, encoding="utf-8")
        return damtwin(*(name if a == "slow.py" else a for a in arguments), "--out", out)

    refused = run(PLUGIN.replace("SHARE = 0.5", "SHARE = 0.6"), "changed.py", "out")
    assert refused.code == 2
    assert "a plugin" in refused.err
    assert run(PLUGIN, "slow.py", "out").code == run(PLUGIN, "again.py", "whole").code == 0
    for name in ("replicates.csv", "bands.csv", "summary.json"):
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
    assert json.loads((tmp_path / "out" / "summary.json").read_bytes())["replicates"] == 40
    assert not batches.exists()


def test_dask_gives_the_serial_result_though_a_worker_is_killed(
    leaky, planted, planted_file, tmp_path, damtwin, monkeypatch, assert_identical
):
    distributed = pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    (tmp_path / "leak.py").unlink()
    (tmp_path / "leaky.toml").unlink()
    cluster = distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        monkeypatch.setattr("twin.ensembles.cluster.PATIENCE", 0)
        with pytest.raises(ValueError, match="has had no worker"):
            leaky.ensemble(2, scheduler=client)
        monkeypatch.setattr("twin.ensembles.cluster.PATIENCE", 60)

        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        start += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        start += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path / "dask"]
        workers = [subprocess.Popen(start, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            processes = client.run(lambda: __import__("twin.ensembles").__name__ and os.getpid())
            victim = psutil.Process(min(processes.values()))

            def measure(summary):
                time.sleep(0.01)
                return {"process": os.getpid()}

            def kill(done, total):
                if done == 40:
                    victim.kill()

            with Runner(scheduler=client, progress=kill) as runner:
                (found,) = runner.run([leaky], 80, measure=measure)
            assert set(found.measured["process"]) == set(processes.values())
            assert len(client.nthreads()) == 1
            assert_identical(found, leaky.ensemble(80, workers=1))

            address = cluster.scheduler_address
            answer = damtwin(
                "prioritise", planted_file, "--replicates", 20, "--scheduler", address, "--json"
            ).json
            gains = planted.prioritise(replicates=20, workers=1).ranking["gain"]
            assert {row["subsystem"]: row["gain"] for row in answer["ranking"]} == gains.to_dict()

            client.run(lambda: setattr(sys.modules["twin.ensembles.cluster"], "engine_digest", str))
            with pytest.raises(ValueError, match="another version of damtwin"):
                replace(leaky, seed=9).ensemble(2, scheduler=client)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_missing_scheduler_or_extra_is_explained(planted, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("twin.ensembles.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(ValueError, match=r"No Dask scheduler answers at 127\.0\.0\.1"):
            planted.ensemble(2, scheduler=f"127.0.0.1:{silent.getsockname()[1]}")
    with pytest.raises(ValueError, match="Give an address or a Dask Client"):
        planted.ensemble(2, scheduler="")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r"\.\[cluster\]"):
        planted.ensemble(2, scheduler=object())
