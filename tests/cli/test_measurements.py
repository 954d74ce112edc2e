"""GeoTIFF, .npy and other measurements on the command line. rasterio judges the TIFF files."""

import struct
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image, PngImagePlugin
from rasterio import Affine
from rasterio.control import GroundControlPoint

import inpaintcodec
from inpaintcodec.encoder.survey import looks_like_labels
from inpaintcodec.images.colour_spaces import ColourSpace
from inpaintcodec.images.profiles import profile_for

ROWS, COLUMNS = np.mgrid[:40, :60]
HEIGHTS = 900 + 300 * np.sin(ROWS / 6) * np.cos(COLUMNS / 8) + ROWS * COLUMNS % 7
HOLE = (ROWS < 10) & (COLUMNS < 20)
NORTH_UP, TURNED = Affine(30, 0, 5e5, 0, -30, 4e6), Affine(28, 9, 5e5, 9, -28, 4e6)


def geotiff(dtype="float32", no_data=-9999, bands=1, tags=(), **profile):
    values = np.stack([np.where(HOLE, no_data, HEIGHTS + band) for band in range(bands)])
    place = {} if "gcps" in profile else {"transform": NORTH_UP}
    profile = {"crs": "EPSG:32633", "nodata": no_data, **place, **profile}
    with rasterio.open("a.tif", "w", "GTiff", 60, 40, bands, dtype=dtype, **profile) as file:
        file.write(values.astype(dtype))
        file.update_tags(survey="Höhe", **dict(tags))
        for band in range(bands):
            file.update_tags(band + 1, name=f"band {band}", STATISTICS_MEAN=900)
    return values.astype(dtype)


def decoded(name="a.ipc"):
    return inpaintcodec.decode(Path(name).read_bytes())


@pytest.mark.parametrize(
    ("dtype", "no_data", "profile"),
    [
        ("uint16", 65535, {}),
        ("int16", -32768, {"endianness": "big"}),
        ("uint32", 0, {"bigtiff": "yes"}),
        ("float32", -3.4e38, {"compress": "deflate", "predictor": 3}),
        ("float64", np.nan, {"transform": TURNED}),
    ],
)
def test_a_geotiff_comes_back(command, dtype, no_data, profile):
    geotiff(dtype, no_data, **profile)
    assert len(command("encode a.tif --lossless").messages) == 1
    assert len(command("decode a.ipc -o b.tif").messages) == 1
    with rasterio.open("a.tif") as old, rasterio.open("b.tif") as new:
        assert new.read().tobytes() == old.read().tobytes()
        assert (new.crs, new.transform, new.dtypes) == (old.crs, old.transform, old.dtypes)
        assert new.tags().items() >= old.tags().items() and new.tags(1) == old.tags(1)
        assert ((new.read_masks(1) == 0) == HOLE).all()


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
@pytest.mark.parametrize("flags", ["", "--strip"])
@pytest.mark.parametrize(("dtype", "no_data"), [("uint16", 65535), ("float32", -9999)])
def test_the_tag_counts_as_no_data(command, dtype, no_data, flags):
    values = geotiff(dtype, no_data)[0]
    (record,) = command(f"encode a.tif --quality 50 --effort 1 --json {flags}").records
    errors = (decoded() - values.astype(float))[~HOLE]
    assert record["rms_error"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert record["max_error"] == np.abs(errors).max() and record["rms_error"] < 20
    command("decode a.ipc -o b.tif")
    with rasterio.open("b.tif") as new:
        assert ((new.read_masks(1) == 0) == HOLE).all() and bool(new.crs) != bool(flags)


@pytest.mark.parametrize("transform", [NORTH_UP, TURNED])
@pytest.mark.parametrize("anchor", ["Area", "Point"])
def test_fit_and_region_keep_the_place(command, transform, anchor):
    geotiff(transform=transform, tags={"AREA_OR_POINT": anchor})
    command("encode a.tif --fit 25x25")
    command("decode a.ipc --region 3,5,10,8 -o b.tif")
    with rasterio.open("b.tif") as new:
        true = transform @ Affine.scale(60 / 25, 40 / 17) @ Affine.translation(3, 5)
        assert new.transform.almost_equals(true, 1e-6)
        assert new.tags(1) == {"name": "band 0"}


def test_control_points_move_with_a_region(command):
    points = [
        GroundControlPoint(row, column, column, -row) for row in (0, 40) for column in (0, 60)
    ]
    geotiff(gcps=points)
    command("encode a.tif")
    command("decode a.ipc --region 3,5,10,8 -o b.tif")
    with rasterio.open("b.tif") as new:
        assert [(one.col + 3, one.row + 5) for one in new.gcps[0]] == [(p.x, -p.y) for p in points]


def test_a_size_without_room_drops_the_place_with_a_warning(command):
    geotiff()
    assert "no room for its georeferencing" in command("encode a.tif --size 200").messages[0]
    assert Path("a.ipc").stat().st_size <= 200 and (decoded()[HOLE] == -9999).all()


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_frame_picks_a_band(command, dtype, interleave):
    values = geotiff(dtype, 0, bands=5, interleave=interleave)
    assert command("encode a.tif").failed_with(1, "holds 5 bands")
    command("encode a.tif --frame 3 --lossless")
    command("decode a.ipc -o b.tif")
    with rasterio.open("b.tif") as new:
        assert (new.read(1) == values[3]).all() and new.tags(1)["name"] == "band 3"


def test_outputs(command):
    values = geotiff()[0]
    command("encode a.tif -o h.ipc")
    assert command("decode h.ipc packed.ipc -j 1").code == 0
    assert Path("packed.png").exists() and (tifffile.imread("h.tif") == values).all()
    assert command("decode - ", stdin=Path("h.ipc").read_bytes()).output.startswith(b"II*")
    assert command("decode h.ipc -o h.png").failed_with(1, "PNG cannot hold samples of float32")
    assert "GeoTIFF's tags" in command("decode h.ipc -o h.npy").messages[0]
    assert (np.load("h.npy") == values).all() and not Path("h.png").exists()


def test_a_file_says_what_it_is(command):
    np.save("h.npy", np.asfortranarray(HEIGHTS))
    assert "RMS error 0.02" in command("encode h.npy --max-error 0.05").messages[0]
    assert np.abs(decoded("h.ipc") - HEIGHTS).max() <= 0.05
    shown = command("info h.ipc").output.decode()
    assert "float64 measurements" in shown and "within 0.05" in shown
    (record,) = command("compare h.npy h.ipc -o sheet.png --json").records
    assert 0 < record["rms_error"] < record["max_error"] <= 0.05


def test_npy_files(command):
    Path("in").mkdir()
    np.save("in/cube.npy", np.stack([HEIGHTS, -HEIGHTS]).astype(np.int16))
    command("encode -r in")
    assert not Path("in/cube.ipc").exists()
    command("encode in/cube.npy --frame 1 -o a.ipc")
    assert (decoded() == (-HEIGHTS).astype(np.int16)).all()
    np.save("objects.npy", np.array([{}]))
    assert command("encode objects.npy").failed_with(1, "not numbers")
    Path("cut.npy").write_bytes(Path("in/cube.npy").read_bytes()[:-1])
    assert command("encode cut.npy").failed_with(1, "truncated")


def test_a_mask_may_be_npy(command):
    mask = np.random.default_rng(0).random((36, 48)) < 0.1
    np.save("mask.npy", mask)
    assert command("encode a.png --mask mask.npy --effort 1").code == 0
    assert Path("a.ipc").read_bytes() == inpaintcodec.encode("a.png", mask="mask.npy", effort=1)
    assert inpaintcodec.info(Path("a.ipc").read_bytes()).points == 3 * mask.sum()


def test_a_collar_in_colour_is_named(command):
    colour = np.dstack([np.where(HOLE, 0, HEIGHTS / 5)] * 3).astype(np.uint8)
    tifffile.imwrite("a.tif", colour, extratags=[(42113, "s", 0, "0")])
    assert "no-data" in command("encode a.tif --effort 1").messages[0]
    assert len(command("encode a.tif --lossless -f").messages) == 1


def test_flags_are_in_a_pgm_s_own_units(command):
    counts = np.where(HOLE, 4095, HEIGHTS).astype(">u2")
    Path("a.pgm").write_bytes(b"P5 60 40 4095\n" + counts.tobytes())
    assert "stretched" in command("encode a.pgm --no-data 4095 --max-error 3").messages[0]
    assert ((decoded() == 65535) == HOLE).all()
    assert np.abs(np.rint(decoded() / 65535 * 4095) - counts).max() == 3
    assert command("encode a.pgm --no-data 65535 -f --json").records[0]["no_data"] == 65535


@pytest.mark.parametrize(("mode", "word"), [("CMYK", "CMYK"), ("P", "palette")])
def test_a_conversion_is_a_warning_where_exactness_is_asked_for(command, mode, word):
    name = "b.png" if mode == "P" else "b.tif"
    Image.open("a.png").convert(mode).save(name)
    assert word in command(f"encode {name} --lossless").messages[0]
    assert word not in "".join(command(f"encode {name} --effort 1 -f").messages)


@pytest.mark.parametrize("flags", ["--lossless", "--tune psnr --quality 20"])
def test_sbit_is_kept_with_the_metadata(command, flags):
    chunks, image = PngImagePlugin.PngInfo(), Image.open("a.png")
    chunks.add(b"sBIT", b"\5\6\5\1")
    image.putalpha(Image.fromarray(~HOLE[:36, :48]))
    image.save("b.png", pnginfo=chunks)
    command(f"encode b.png --keep-metadata --effort 1 {flags}")
    command("decode b.ipc -o c.png")
    assert b"sBIT\5\6\5\1" in Path("c.png").read_bytes()
    assert ((decoded("b.ipc")[..., 3] == 0) == HOLE[:36, :48]).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int32])
def test_many_labels_are_exact_from_quality_50(dtype):
    ids = np.random.default_rng(0).permutation(225).reshape(15, 15)
    labels = np.kron(ids, np.ones((7, 9), int)).astype(dtype)
    assert (inpaintcodec.decode(inpaintcodec.encode(labels, quality=50)) == labels).all()


def test_coarse_depths_are_not_labels():
    depths = (np.hypot(*np.mgrid[:200, :200]) // 6 * 40 + 500).astype(np.uint16)
    assert not looks_like_labels(depths)


def test_black_ink_is_not_no_data_and_a_guess_is_announced(caplog):
    halftone = ((ROWS + COLUMNS) % 2 * 65535).astype(np.uint16)
    halftone[0, 0] = 40000
    small = inpaintcodec.decode(inpaintcodec.encode(halftone, fit="15x15", lossless=True))
    assert np.abs(small / 65535 - 0.5).max() < 0.05 and not caplog.text
    for fit in (None, "30x30"):
        inpaintcodec.encode(np.where(HOLE, 0, HEIGHTS).astype(np.uint16), fit=fit, effort=1)
    assert caplog.text.count("taken to mean no data") == 2


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(("gamma", "mean"), [(1.0, 0.5), (1.8, 0.5 ** (1 / 1.8))])
def test_fit_averages_in_the_light_of_a_profile(dtype, gamma, mean):
    peak = np.iinfo(dtype).max
    icc = profile_for(ColourSpace(gamma=gamma), grey=True)
    Image.fromarray((COLUMNS % 2 * peak).astype(dtype)).save("b.png", icc_profile=icc)
    small = inpaintcodec.decode(inpaintcodec.encode("b.png", fit="15x15", lossless=True))
    assert small.mean() / peak == pytest.approx(mean, abs=0.01)


def test_pages_that_link_in_a_loop(command):
    tifffile.imwrite("a.tif", HEIGHTS.astype(np.uint16), byteorder="<", metadata=None)
    data = bytearray(Path("a.tif").read_bytes())
    (first,) = struct.unpack_from("<I", data, 4)
    struct.pack_into("<I", data, first + 2 + 12 * data[first], first)
    Path("a.tif").write_bytes(data)
    assert "loop" in command("encode a.tif --lossless").messages[0]
    assert (decoded() == HEIGHTS.astype(np.uint16)).all()
