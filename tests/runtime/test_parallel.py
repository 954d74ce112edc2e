import threading
import time

import pytest

from inpaintcodec.runtime.cached import cached_property
from inpaintcodec.runtime.parallel import for_chunks, in_stages, map_planes, thread_map, use_threads


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_nested_maps_keep_their_order(threads):
    with use_threads(threads):
        rows = thread_map(lambda a: thread_map(lambda b: a * b, range(7)), range(9))
    assert rows == [[a * b for b in range(7)] for a in range(9)]


def test_two_threads_really_work_at_once():
    meeting = threading.Barrier(2, timeout=30)
    with use_threads(2):
        assert sorted(thread_map(lambda _: meeting.wait(), range(2))) == [0, 1]


def test_two_objects_fill_a_cached_property_at_once_and_only_once():
    meeting = threading.Barrier(2, timeout=30)

    class Tile:
        @cached_property
        def place(self):
            return meeting.wait()

    tiles = Tile(), Tile()
    with use_threads(2):
        places = thread_map(lambda tile: tile.place, tiles)
    assert sorted(places) == [0, 1]
    assert [tile.place for tile in tiles] == places


def test_an_error_in_any_item_reaches_the_caller():
    with use_threads(3), pytest.raises(ZeroDivisionError):
        thread_map(lambda item: 1 / (item - 17), range(40))


@pytest.mark.parametrize("threads", [1, 3])
def test_chunks_cover_the_range_once(threads):
    seen = []
    with use_threads(threads):
        for_chunks(lambda start, stop, into: into.extend(range(start, stop)), 10, 4, seen)
    assert sorted(seen) == list(range(10))


@pytest.mark.parametrize("threads", [1, 2, 6])
def test_a_stage_finds_the_rows_around_it_one_stage_on(threads):
    passed = [0] * 100

    def stage(number):
        def run(start, stop):
            assert start % 4 == 0
            time.sleep(0.01 * (start == 0))  # The other bands would run ahead.
            assert set(passed[max(start - 4, 0) : stop + 4]) <= {number, number + 1}
            passed[start:stop] = [count + 1 for count in passed[start:stop]]

        return run

    with use_threads(threads):
        in_stages([stage(number) for number in range(5)], 100, 4)
    assert passed == [5] * 100


def test_a_failing_stage_leaves_no_thread_waiting():
    stages = [lambda start, stop: 1 / (start != 8), lambda start, stop: None] * 3
    with use_threads(4), pytest.raises(ZeroDivisionError):
        in_stages(stages, 64, 4)


def test_large_planes_take_turns():
    running, counts = set(), []

    def work(plane):
        running.add(plane)
        time.sleep(0.02)
        counts.append(len(running))
        running.remove(plane)
        return plane

    with use_threads(4):
        assert map_planes(work, range(4), (3000, 4000)) == [0, 1, 2, 3]
    assert max(counts) == 1
