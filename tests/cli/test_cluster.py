"""A real scheduler and real workers, on loopback."""

import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

import inpaintcodec
from inpaintcodec.cli import cluster

LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
WORKER = f"{LOOPBACK} --nthreads 1 --no-nanny --local-directory ."
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@pytest.fixture
def address(start, free_port):
    start(f"scheduler {LOOPBACK} --port {free_port}", "dask", **SILENT)
    return f"tcp://127.0.0.1:{free_port}"


def test_a_batch_survives_a_worker_and_equals_a_local_run(start, address, pictures):
    names = [f"in/{number:02}.png" for number in range(16)]
    pictures(*names)
    Path("in/bad.png").write_text("no picture")
    Path("elsewhere").mkdir()  # The inputs' names mean nothing to a worker in there.
    line = f"worker {address} {WORKER}"
    workers = [start(line, "dask", cwd="elsewhere", **SILENT) for _ in range(2)]
    with Client(address, timeout=60, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
        batch = start(f"encode -r in --output-dir out --effort 1 --scheduler {address}")
        assert b"in/00.png -> " in batch.stderr.readline()
        in_flight = client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
        workers[0].kill()
        messages = batch.stderr.read().decode()

    assert batch.wait() == 1
    assert in_flight <= 8  # Four, and at most four more whose release is on its way.
    assert "lost the worker tcp://127.0.0.1" in messages
    assert "in/bad.png: unknown format" in messages
    assert messages.endswith("16 done, 0 skipped, 1 failed\n")
    for name in names:
        local = inpaintcodec.encode(name, effort=1)
        assert Path("out", Path(name).name).with_suffix(".ipc").read_bytes() == local


def test_an_unfit_cluster_is_reported(command, start, address, monkeypatch):
    line = f"encode a.png --scheduler {address}"
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 60)
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0.1)
    assert command(line).failed_with(1, "has no workers")

    start(f"worker {address} {WORKER}", "dask", **SILENT)
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 60)
    monkeypatch.setattr(cluster, "__version__", "0.1")
    assert command(line).failed_with(1, f"its scheduler has {inpaintcodec.__version__}")


def test_a_missing_scheduler_is_reported(command, free_port, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    result = command(f"encode a.png --scheduler 127.0.0.1:{free_port}")
    assert result.failed_with(1, "no Dask scheduler answers")


def test_without_dask_the_error_names_the_extra(command, free_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert command(f"encode a.png --scheduler 127.0.0.1:{free_port}").failed_with(2, "'cluster'")
