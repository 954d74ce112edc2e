from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from skimage import data as samples

from inpaintcodec.decoder.edges import decode_edge_planes
from inpaintcodec.decoder.pipeline import decode_picture, to_pixels
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.encoder.rate_control import meet_target
from inpaintcodec.encoder.routes import edges
from inpaintcodec.encoder.routes.edges.outline import choose_cracks, hardened
from inpaintcodec.encoder.routes.edges.regions import Regions
from inpaintcodec.encoder.targets import target_of
from inpaintcodec.errors import FormatError
from inpaintcodec.format.container import unpack
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Alpha, Picture

ROWS, COLUMNS = np.mgrid[:72, :96]
RADIUS = np.hypot(ROWS - 35.3, COLUMNS - 44.6)


def depth():
    wall = 40 + 0.5 * COLUMNS + 6 * np.sin(ROWS / 9)
    return np.where(RADIUS < 25, 220 - RADIUS**2 / 30, wall)


def artwork():
    inside = np.clip(25.5 - RADIUS, 0, 1)[..., None]
    return np.rint(inside * [200, 30, 20] + (1 - inside) * [240, 250, 255]).astype(np.uint8)


PICTURES = {
    "depth": np.rint(depth()).astype(np.uint8),
    "deep": np.rint(200 * depth()).astype(np.uint16),
    "artwork": artwork(),
    "cut-out": np.dstack([artwork(), 255 * (COLUMNS < 60).astype(np.uint8)]),
}


def job_of(pixels, **options):
    return Job.of(Picture(pixels), EncodeOptions(**options), None)


def encode(pixels, **options):
    job = job_of(pixels, **options)
    file = meet_target(edges.start(job, target_of(job)))
    return file and SimpleNamespace(data=file.decoded[0], psnr=file.psnr)


def decoded_psnr(pixels, encoded):
    contents = unpack(encoded.data, None)
    layout = replace(contents.header.layout, alpha=Alpha.NONE)
    return psnr(pixels, to_pixels(layout, decode_edge_planes(contents)[1], None))


@pytest.mark.parametrize("name", PICTURES)
def test_a_psnr_is_reached_in_the_decoded_picture(name):
    encoded = encode(PICTURES[name], psnr=46)
    assert 46 <= decoded_psnr(PICTURES[name], encoded) == encoded.psnr < 48
    assert len(encoded.data) < 300


@pytest.mark.parametrize(("name", "size"), [("depth", 150), ("deep", 400), ("artwork", 160)])
def test_a_size_is_landed(name, size):
    assert 0.97 * size <= len(encode(PICTURES[name], size=size).data) <= size


def test_quality_buys_psnr_with_bytes_and_repeats_exactly():
    low, high, again = (encode(PICTURES["depth"], quality=quality) for quality in (20, 80, 80))
    assert low.psnr < high.psnr and len(low.data) < len(high.data)
    assert high.data == again.data


def test_a_density_does_not_suit():
    assert not edges.suits(job_of(PICTURES["depth"], density=5))


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (5, 1), (2, 2, 3), (4, 3, 3)])
def test_tiny_pictures_can_be_exact(shape):
    pixels = np.random.default_rng(2).integers(0, 256, shape, np.uint8)
    assert decoded_psnr(pixels, encode(pixels, size=500)) == np.inf


def test_only_pictures_of_few_jumps_suit():
    assert edges.suits(job_of(PICTURES["depth"])) and edges.suits(job_of(PICTURES["artwork"]))
    assert not edges.suits(job_of(samples.camera()))
    assert not edges.suits(job_of(np.zeros((1, 1), np.uint8)))
    assert not edges.suits(job_of(PICTURES["cut-out"], lossy_alpha=True))


def test_cracks_follow_the_jump_and_not_the_slopes():
    cracks = choose_cracks(Regions(depth().astype(np.float32)[..., None]), 50.0, 1.0)
    np.testing.assert_array_equal(cracks[0, :, :-1], np.diff(RADIUS < 25, axis=1))
    np.testing.assert_array_equal(cracks[1, :-1], np.diff(RADIUS < 25, axis=0))


def test_hardening_takes_the_nearer_side():
    row = np.array([0, 0, 30, 100, 100, 80, 0, 0], np.float32).reshape(1, -1, 1)
    assert hardened(row).ravel().tolist() == [0, 0, 0, 100, 100, 100, 0, 0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"points": 0}, "miscounts"), ({"prior": (1, 0)}, "prior"), ({"width": 1 << 20}, "too many")],
)
def test_a_false_header_is_refused(change, cause):
    contents = unpack(encode(PICTURES["depth"]).data, None)
    with pytest.raises(FormatError, match=cause):
        decode_edge_planes(replace(contents, header=replace(contents.header, **change)))


@pytest.mark.parametrize("section", ["masks", "values"])
def test_garbled_sections_are_refused_or_give_finite_planes(section):
    contents, random = unpack(encode(PICTURES["artwork"]).data, None), np.random.default_rng(4)
    refused = 0
    for _ in range(30):
        garbled = replace(contents, **{section: random.bytes(int(random.integers(0, 200)))})
        try:
            assert np.isfinite(decode_edge_planes(garbled)[1]).all()
        except FormatError:
            refused += 1
    assert refused > 20


def test_the_terraces_of_a_rounded_slope_get_no_cracks():
    slope = Regions(np.rint(COLUMNS / 16).astype(np.float32)[..., None])
    assert choose_cracks(slope, 0.1, 0.0).any()
    assert not choose_cracks(slope, 0.1, 1.0).any()


def test_auto_stores_edges_and_the_decoder_reads_them():
    pixels = PICTURES["cut-out"]
    encoded = encode_picture(Picture(pixels), EncodeOptions(psnr=40, effort=1, prior=False))
    decoded = decode_picture(encoded.data).picture.pixels
    assert encoded.model == "edges" and psnr(pixels, decoded) == encoded.psnr
    np.testing.assert_array_equal(decoded[..., 3], pixels[..., 3])
