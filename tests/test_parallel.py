import threading

import pytest

from inpaintcodec.parallel import for_chunks, thread_map, use_threads


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_nested_maps_keep_their_order(threads):
    with use_threads(threads):
        rows = thread_map(lambda a: thread_map(lambda b: a * b, range(7)), range(9))
    assert rows == [[a * b for b in range(7)] for a in range(9)]


def test_two_threads_really_work_at_once():
    meeting = threading.Barrier(2, timeout=30)
    with use_threads(2):
        assert sorted(thread_map(lambda _: meeting.wait(), range(2))) == [0, 1]


def test_an_error_in_any_item_reaches_the_caller():
    with use_threads(3), pytest.raises(ZeroDivisionError):
        thread_map(lambda item: 1 / (item - 17), range(40))


def test_chunks_cover_the_range_once():
    seen = []
    for_chunks(lambda start, stop, into: into.extend(range(start, stop)), 10, 4, seen)
    assert seen == list(range(10))
