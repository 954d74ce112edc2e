"""Tiled files: their table, hostile headers, painting, regions and lost tiles."""

import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.decoder.planes import decode_contents
from inpaintcodec.errors import FormatError, LimitError, OptionError
from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.exact import encode_samples
from inpaintcodec.format.grid import MOST_TILES, Grid, shape_of
from inpaintcodec.format.header import EXACT, exact_header
from inpaintcodec.format.tiled import Tiled, pack_tiled, unpack_any
from inpaintcodec.options import DecodeOptions, Region
from scripts.golden.format_3 import table_only
from tests.format.golden_files import file_of
from tests.format.wild_tiles import (
    part_spans,
    random_region,
    randomly_damaged,
    wild_tiled,
    with_parts_damaged,
)

PHOTOGRAPH, FADES = file_of("valid", "v3-tiles-photograph"), file_of("valid", "v3-tiles-fades")


def pixels_of(data, **options):
    return decode_picture(data, DecodeOptions(**options), threads=1).picture.pixels


def flat(shape, level, no_data=None):
    header = exact_header(*shape[::-1], 1, 8, no_data)
    return Contents(header, b"", encode_samples(np.full(shape, level, np.uint8)))


def flat_tiles(grid, level, no_data=None):
    tiles = [flat(shape_of(box), level, no_data) for box in grid.boxes]
    return Tiled(exact_header(*grid.shape[::-1], 1, 8, no_data), grid, tiles)


@pytest.mark.parametrize("overlap", [0, 1, 8])
def test_tiles_cover_the_picture_and_each_has_pixels_of_its_own(overlap):
    for side in range(1, 140):
        spans = [box[1] for box in Grid((1, side), (32, 33), overlap).boxes]
        assert (spans[0].start, spans[-1].stop) == (0, side)
        for before, after in zip(spans, spans[1:], strict=False):
            assert before.stop - after.start == overlap and after.stop > before.stop


@pytest.mark.parametrize("seed", range(20))
def test_the_table_survives_a_round_trip(seed):
    data = wild_tiled(random.Random(seed))
    file = unpack_any(data, None)
    assert pack_tiled(file) == data
    sizes = [(tile.header.height, tile.header.width) for tile in file.tiles]
    assert sizes == [shape_of(box) for box in file.grid.boxes] and not file.is_damaged


def plainly_painted(file):
    """Follow docs/format-tiles.md pixel by pixel."""
    grid, layout = file.grid, file.header.layout
    canvas, whole = np.zeros((*grid.shape, layout.channels), int), (grid.overlap + 1) ** 2
    for index in sorted(range(grid.count), key=lambda one: file.tiles[one].header.model == EXACT):
        tile, (rows, columns) = file.tiles[index], grid.boxes[index]
        pixels, fades = np.atleast_3d(decode_contents(tile)[0]), tile.header.model != EXACT
        for (y, x, channel), over in np.ndenumerate(pixels.astype(int)):
            down = min(y, grid.overlap) if fades and rows.start else grid.overlap
            across = min(x, grid.overlap) if fades and columns.start else grid.overlap
            opacity, at = (down + 1) * (across + 1), (rows.start + y, columns.start + x, channel)
            mixed = (canvas[at] * (whole - opacity) + over * opacity + whole // 2) // whole
            canvas[at] = over if channel == 0 and mixed == layout.no_data else mixed
    return canvas


@pytest.mark.parametrize("name", ["fades", "no-data", "deep-alpha"])
@pytest.mark.parametrize("threads", [1, 2])
def test_painting_follows_the_specification(name, threads):
    data = file_of("valid", f"v3-tiles-{name}")
    pixels = np.atleast_3d(decode_picture(data, threads=threads).picture.pixels)
    np.testing.assert_array_equal(pixels, plainly_painted(unpack_any(data, None)))


@pytest.mark.parametrize("seed", range(16))
def test_a_region_is_a_crop_even_of_a_damaged_file(seed):
    rng = random.Random(seed)
    data = (PHOTOGRAPH, FADES)[seed % 2]
    data = randomly_damaged(rng, data) if seed % 4 > 1 else data
    whole = pixels_of(data, partial=True)
    x, y, width, height = region = random_region(rng, unpack_any(data, None, True).header)
    part = pixels_of(data, region=region, partial=True)
    np.testing.assert_array_equal(part, whole[y : y + height, x : x + width], strict=True)


def test_a_region_and_the_preview_decode_no_other_tile():
    file = unpack_any(PHOTOGRAPH, None)
    broken = replace(file.tiles[-1], masks=b"")
    data = pack_tiled(replace(file, tiles=[*file.tiles[:-1], broken]))
    for options in ({"region": Region(0, 0, 68, 50)}, {"preview": True}):
        np.testing.assert_array_equal(pixels_of(data, **options), pixels_of(PHOTOGRAPH, **options))
    with pytest.raises(FormatError, match="malformed"):
        pixels_of(data, region=Region(0, 0, 69, 50))


def test_every_cut_and_every_flipped_bit_is_noticed_and_costs_only_its_part():
    spans = part_spans(PHOTOGRAPH)
    for at in range(len(PHOTOGRAPH)):
        flipped = PHOTOGRAPH[:at] + bytes([PHOTOGRAPH[at] ^ 1 << at % 8]) + PHOTOGRAPH[at + 1 :]
        hit = [index for index, (start, stop) in enumerate(spans[3:]) if start <= at < stop]
        after = [index for index, (_, stop) in enumerate(spans[3:]) if at < stop]
        for data, lost in ((flipped, hit), (PHOTOGRAPH[:at], after)):
            with pytest.raises(FormatError):
                unpack_any(data, None)
            if at > spans[0][1]:
                assert unpack_any(data, None, partial=True).lost == lost
            elif at < spans[0][1]:
                with pytest.raises(FormatError):
                    unpack_any(data, None, partial=True)


@pytest.mark.parametrize(("parts", "source"), [((5,), "preview"), ((-2, 5), "neighbours")])
def test_a_lost_tile_is_named_and_filled_and_the_rest_is_unchanged(parts, source):
    data, whole = with_parts_damaged(PHOTOGRAPH, *parts), pixels_of(PHOTOGRAPH).astype(int)
    with pytest.raises(FormatError, match="1 of 6 tiles .*tile 5 at 68,32"):
        pixels_of(data)
    picture = decode_picture(data, DecodeOptions(partial=True)).picture
    assert source in picture.flaws[0]
    difference = np.abs(picture.pixels - whole)
    assert not difference[:32].any() and not difference[:, :68].any()
    assert 0 < difference[38:, 74:].mean() < 20


def test_no_data_is_not_smeared_into_a_lost_tile():
    file = flat_tiles(Grid((8, 96), (32, 32), 0), 200, no_data=0)
    data = pack_tiled(replace(file, tiles=[flat((8, 32), 0, 0), None, file.tiles[2]]))
    assert pixels_of(data, partial=True)[0].tolist() == [0] * 32 + [200] * 64


def test_a_file_with_nothing_left_or_without_tiles_is_refused():
    with pytest.raises(FormatError, match="not one of its tiles"):
        pixels_of(FADES[: part_spans(FADES)[0][1] + 2], partial=True)
    with pytest.raises(FormatError, match="damaged"):
        pixels_of(pack(replace(flat((9, 9), 1), least_version=3))[:-1], partial=True)


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ((64, 31, 32, 0), "too small"),
        ((64, 32, 0, 0), "too small"),
        ((64, 32, 64, 9), "overlap too far"),
        ((640, 200, 200, 33), "overlap too far"),
        ((2**31 - 1, 32, 32, 0), "too many tiles"),
        ((32 * 1024 + 1, 32, 32, 0), "too many tiles"),
        ((32 * 1024, 32, 32, 0), "middle of a field"),
        ((64, 64, 64, 0, 9, 0, 9, 65, 1), "preview is too large"),
        ((640, 640, 640, 0, 9, 0, 9, 1, 257), "preview is too large"),
        ((64, 64, 64, 0, 0, 0, 2**31 - 1), "do not end where it does"),
    ],
)
def test_a_table_cannot_ask_for_more_than_its_pixels_justify(numbers, message):
    with pytest.raises(FormatError, match=message):
        unpack_any(table_only(*numbers), None, partial=True)


def test_no_file_is_written_with_too_many_tiles():
    grid = Grid((1, 32 * MOST_TILES + 1), (32, 32), 0)
    with pytest.raises(OptionError, match="at most"):
        pack_tiled(Tiled(exact_header(*grid.shape[::-1], 1, 8), grid, []))


def test_the_limit_bounds_the_picture_or_else_the_region_and_each_tile():
    assert pixels_of(FADES, max_pixels=1600, region=Region(20, 20, 40, 40)).shape == (40, 40)
    for limit, region in [(1600, None), (1600, Region(0, 0, 41, 40)), (1599, Region(0, 0, 1, 1))]:
        with pytest.raises(LimitError):
            pixels_of(FADES, max_pixels=limit, region=region)


def test_a_huge_lost_tile_costs_only_the_region():
    side = 2**31 - 1
    file = Tiled(exact_header(side, side, 1, 8), Grid((side, side), (side, side), 0), [None])
    options = {"region": Region(side - 9, side - 9, 9, 9), "partial": True}
    with pytest.raises(LimitError):
        pixels_of(pack_tiled(file), **options)
    data = pack_tiled(replace(file, preview=flat((3, 3), 77)))
    assert pixels_of(data, **options).tolist() == [[77] * 9] * 9
    tracemalloc.start()
    pixels_of(data, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
