import os
import signal
import threading
from pathlib import Path

import pytest

import inpaintcodec
from inpaintcodec.cli import runners
from inpaintcodec.cli.batch import Batch, Resources, report_conversion
from inpaintcodec.cli.console import Console
from inpaintcodec.cli.encode import Encoding
from inpaintcodec.cli.plan import MAIN, Inputs, Outputs
from inpaintcodec.cli.work import Product
from inpaintcodec.options import EncodeOptions, ReadOptions


def scripted_work(data, threads, progress):
    """Do as the input says."""
    if data == b"die":
        os.kill(os.getpid(), signal.SIGKILL)
    if data == b"raise":
        raise KeyError("oops")
    if data == b"squat":
        Path("squat.out").write_text("someone else's")
    print("chatter from a library", flush=True)
    return Product({MAIN: data.upper()}, {}, "done")


def run_scripted(*orders):
    for order in orders:
        Path(order).write_text(order)
    tasks = Outputs().assign(Inputs(orders).find(())[0], ".out")
    return Batch(tasks, scripted_work, Console(quiet=True), report_conversion).run(Resources(1))


def test_a_batch_goes_on_past_a_bad_file_and_can_be_resumed(command, pictures):
    names = ["in/b.png", "in/deep/c d\n.JPG", "in/e.bmp"]
    pictures(*names)
    Path("in/bad.png").write_text("no picture")
    result = command("encode -r in --output-dir out --effort 1 --jobs 2 --json")
    assert result.code == 1
    assert [record["input"] for record in result.records] == names
    assert result.messages[1].startswith("inpaintcodec: in/bad.png: unknown format")
    assert result.messages[-1] == "3 done, 0 skipped, 1 failed"
    for record in result.records:
        assert Path(record["output"]).read_bytes() == inpaintcodec.encode(record["input"], effort=1)

    pictures("in/bad.png")
    resumed = command("encode -r in --output-dir out --effort 1 --skip-existing --json")
    assert (resumed.code, [record["output"] for record in resumed.records]) == (0, ["out/bad.ipc"])


def test_a_dead_worker_costs_only_its_own_input(capfd):
    assert run_scripted("first", "die", "raise", "last") == 1
    died, raised = capfd.readouterr().err.splitlines()
    assert "die: its worker process died of signal 9" in died
    assert "raise: unexpected KeyError" in raised
    outputs = {path.name: path.read_text() for path in Path().glob("*.out")}
    assert outputs == {"first.out": "FIRST", "last.out": "LAST"}


def test_a_name_taken_during_the_work_is_not_replaced():
    assert run_scripted("squat") == 1
    assert Path("squat.out").read_text() == "someone else's"


@pytest.mark.parametrize(
    ("gigabytes", "inputs", "jobs", "threads", "expected"),
    [
        (64, 100, None, None, (8, 1)),
        (64, 1, None, None, (1, 8)),
        (64, 3, None, None, (3, 2)),
        (64, 100, 2, None, (2, 4)),
        (64, 100, None, 4, (2, 4)),
        (64, 100, 16, None, (16, 1)),
        (2, 100, None, None, (2, 4)),
    ],
)
def test_jobs_share_the_cores_and_memory(monkeypatch, gigabytes, inputs, jobs, threads, expected):
    monkeypatch.setattr(runners, "available_cores", lambda: 8)
    monkeypatch.setattr(runners, "memory_bytes", lambda: gigabytes * 10**9)
    assert runners.share_cores(inputs, jobs, threads) == expected


@pytest.mark.parametrize(
    ("few", "many"),
    [
        ({}, {"quality": 90}),
        ({"size": 100}, {"size": 10**9}),
        ({"bpp": 0.2}, {"bpp": 4}),
        ({"density": 1}, {"density": 30}),
        ({"quality": 0}, {"psnr": 45}),
    ],
)
def test_a_target_with_many_points_reserves_more_memory(few, many):
    data = Path("a.png").read_bytes()
    less, more = (
        Encoding(EncodeOptions(**each), ReadOptions()).memory_for(data) for each in (few, many)
    )
    assert 48 * 36 * 170 <= less < more / 1.8 < 48 * 36 * 300


@pytest.mark.parametrize(
    ("sizes", "asked", "expected"),
    [
        ([10, 10, 10, 10], None, [2, 3, 4, 8]),
        ([1000, 1, 1, 1], None, [8, 3, 4, 8]),
        ([1000, 1, 1, 1], 2, [2, 2, 2, 2]),
    ],
)
def test_large_and_last_inputs_get_more_threads(monkeypatch, sizes, asked, expected):
    def answer(process, request, progress):
        _, data, threads = request
        given[data[0]] = threads
        return Product({}, {}, "")

    given, names = {}, [str(number) for number in range(len(sizes))]
    for number, size in enumerate(sizes):
        Path(names[number]).write_bytes(bytes([number]) * size)
    monkeypatch.setattr(runners, "available_cores", lambda: 8)
    monkeypatch.setattr(runners, "memory_bytes", lambda: 64 * 10**9)
    monkeypatch.setattr(runners, "_ask", answer)
    monkeypatch.setattr(runners.Workers, "_own_process", lambda self: None)
    batch = Batch(Inputs(names).find(())[0], scripted_work, Console(), lambda *report: None)
    assert batch.run(Resources(threads=asked)) == 0
    assert [given[number] for number in range(len(sizes))] == expected


def test_a_large_picture_waits_until_it_is_alone():
    gate, entered = runners.MemoryGate(10), threading.Event()

    def enter():
        with gate.reserve(99):
            entered.set()

    with gate.reserve(4), gate.reserve(6):
        threading.Thread(target=enter, daemon=True).start()
        assert not entered.wait(0.1)
    assert entered.wait(60)
