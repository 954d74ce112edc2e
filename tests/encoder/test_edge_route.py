import functools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import sparse
from skimage import data as samples

from inpaintcodec.decoder.edges import decode_edge_planes
from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.encoder import trial
from inpaintcodec.encoder.choose_target import target_of
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.encoder.routes import edges, exchange
from inpaintcodec.encoder.routes.edges import regions, sources
from inpaintcodec.encoder.routes.edges.draft import EdgeDraft, step_code_for
from inpaintcodec.encoder.routes.edges.outline import choose_cracks, hardened
from inpaintcodec.encoder.routes.edges.regions import Regions
from inpaintcodec.encoder.routes.edges.search import EdgeSearch
from inpaintcodec.errors import FormatError, TargetError
from inpaintcodec.format.container import pack, unpack
from inpaintcodec.format.edges import pixel_sweep
from inpaintcodec.format.edges.pyramid import Pyramid
from inpaintcodec.format.pixels import join
from inpaintcodec.images.read import read_picture
from inpaintcodec.metrics.fidelity import psnr
from inpaintcodec.metrics.ssimulacra2 import ssimulacra2
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Alpha, Picture
from tests.images.samples import saved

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
    return edges.encode(job, target_of(job, job.forecast))


def routes_for(job):
    return trial.promising_routes(job, target_of(job, job.forecast), [exchange, edges])[0]


def decoded_psnr(pixels, encoded):
    contents = unpack(encoded.data, None)
    layout = replace(contents.header.layout, alpha=Alpha.NONE)
    return psnr(pixels, join(layout, decode_edge_planes(contents)[1], None))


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


def test_a_photograph_of_a_plain_sky_is_spared_the_trial_and_a_noisy_drawing_is_not():
    sky = np.linspace(90, 220, 900)[:, None] + np.random.default_rng(0).normal(0, 1, (900, 128))
    assert not edges.suits(job_of(np.vstack([sky, samples.grass()[:60, :128]]).astype(np.uint8)))
    noisy = depth() + np.random.default_rng(0).normal(0, 0.8, RADIUS.shape)
    assert edges.suits(job_of(noisy.astype(np.uint8)))
    through_jpeg = read_picture(saved(np.pad(artwork(), [(40, 40)] * 2 + [(0, 0)], "edge"), "JPEG"))
    assert edges.suits(job_of(through_jpeg.pixels))


def test_a_photograph_loads_no_kernel_of_another_route():
    script = (
        "import sys, inpaintcodec; from skimage import data;"
        "inpaintcodec.encode(data.astronaut()[:96, :96], effort=1); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "format.points" in loaded
    assert "format.edges" not in loaded and "format.exact" not in loaded


def test_effort_and_tuning_are_followed():
    def file(**options):
        return encode_picture(Picture(pixels), EncodeOptions(model="edges", **options))

    pixels = samples.astronaut()[60:124, 180:260]
    quick, careful = (file(psnr=30, effort=effort) for effort in (1, 7))
    assert len(careful.data) < len(quick.data)
    visual, plain = (file(size=1200, tune=tune, effort=2) for tune in ("visual", "psnr"))
    assert visual.psnr < plain.psnr
    misses = [
        decode_picture(one.data).picture.pixels - pixels.astype(int) for one in (visual, plain)
    ]
    in_luminance = [np.square(miss @ [0.3, 0.6, 0.1]).mean() for miss in misses]
    assert in_luminance[0] < in_luminance[1]


def test_cracks_follow_the_jump_and_not_the_slopes():
    cracks = choose_cracks(Regions(depth().astype(np.float32)[..., None]), 50.0, 1.0)
    np.testing.assert_array_equal(cracks[0, :, :-1], np.diff(RADIUS < 25, axis=1))
    np.testing.assert_array_equal(cracks[1, :-1], np.diff(RADIUS < 25, axis=0))


def test_hardening_takes_the_nearer_side():
    row = np.array([0, 0, 30, 100, 100, 80, 0, 0], np.float32).reshape(1, -1, 1)
    assert hardened(row).ravel().tolist() == [0, 0, 0, 100, 100, 100, 0, 0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"points": 0}, "miscounts"), ({"prior": (1, 0)}, "prior")],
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
    encoded = encode_picture(Picture(pixels), EncodeOptions(psnr=34, effort=1, prior=False))
    decoded = decode_picture(encoded.data).picture.pixels
    assert encoded.model == "edges" and psnr(pixels, decoded) == encoded.psnr
    np.testing.assert_array_equal(decoded[..., 3], pixels[..., 3])


def test_only_format_2_holds_large_pictures():
    contents = unpack(encode(PICTURES["depth"], psnr=30).data, None)
    large = replace(contents, header=replace(contents.header, width=1 << 20))
    assert unpack(pack(large), None).version == 2
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("inpaintcodec.format.header.MOST_EDGE_PIXELS", 1 << 40)
        older = pack(large)
    with pytest.raises(FormatError, match="too many"):
        unpack(older, None)


@pytest.mark.parametrize("lossy_alpha", [False, True])
def test_it_can_be_named_and_reaches_a_score_with_progress(lossy_alpha):
    pixels, shown = PICTURES["cut-out"], []
    options = EncodeOptions(model="edges", ssimulacra2=85, lossy_alpha=lossy_alpha)
    encoded = encode_picture(Picture(pixels), options, lambda _, share: shown.append(share))
    assert encoded.model == "edges" and unpack(encoded.data, None).header.layout.colour_axis
    assert ssimulacra2(pixels, decode_picture(encoded.data).picture.pixels) == encoded.score >= 85
    assert shown == sorted(shown) and len(set(shown)) > 6


def test_the_finest_step_is_exact_under_the_visual_tuning():
    pixels = np.random.default_rng(3).integers(0, 256, (12, 14, 3), np.uint8)
    encoded = encode_picture(Picture(pixels), EncodeOptions(model="edges", ssimulacra2=100))
    np.testing.assert_array_equal(decode_picture(encoded.data).picture.pixels, pixels)


def test_a_palette_is_kept_by_a_finer_step_where_that_is_smaller():
    random = np.random.default_rng(5)
    palette = np.array([10, 90, 170, 250])
    sides = random.integers(2, 9, (2, 40))
    pixels = palette[random.integers(0, 4, (40, 40))].repeat(sides[0], 0).repeat(sides[1], 1)
    job = job_of(pixels.astype(np.uint8), model="edges", tune="psnr", size=9000, effort=1)
    draft = EdgeSearch(job).draft(100 / job.plain_multiplier(1))
    coarse = EdgeDraft(draft.input, step_code_for(job, 100)).natural
    assert draft.natural.size < coarse.size and draft.natural.psnr > coarse.psnr + 3


def test_a_size_below_any_file_of_edges_is_refused():
    with pytest.raises(TargetError):
        encode_picture(Picture(PICTURES["artwork"]), EncodeOptions(model="edges", size=12))


def test_bands_leave_no_seam(monkeypatch):
    monkeypatch.setattr(regions, "_BAND_PIXELS", 1500)
    cracks = choose_cracks(Regions(np.float32(100 * (RADIUS < 25))[..., None]), 50.0, 1.0)
    np.testing.assert_array_equal(cracks[1, :-1], np.diff(RADIUS < 25, axis=0))


def test_the_transposes_and_the_spread_match_the_matrices(monkeypatch):
    random = np.random.default_rng(0)
    pixels, level = Pyramid(random.random((2, 9, 12)) < 0.3).levels[:2]
    dense = np.column_stack([pixels.sweep @ unit for unit in np.eye(108)])
    monkeypatch.setattr(pixel_sweep, "_BAND_PIXELS", 50)
    firsts, starts, columns = zip(*pixels.graphs(), strict=True)
    assert firsts == (0, 48, 96)
    assert np.array_equal(np.concatenate(columns), sparse.csr_array(dense).indices)
    assert np.array_equal(np.concatenate([*map(np.diff, starts)]), np.count_nonzero(dense, axis=1))
    for one, matrix in ((pixels, dense), (level, level.sweep.toarray())):
        field = random.normal(size=len(matrix))
        np.testing.assert_allclose(sources._gathered(one, field), field @ matrix @ matrix)
    nodes, units = np.array([7, 0, 20]), np.array([1.0, 2.0, 3.0])
    sweep = level.sweep.indptr, level.sweep.indices, level.sweep.data
    ends, rows, shapes = sources._spread(nodes, units, sweep)
    found = sparse.csc_array((shapes[: ends[-1]], rows[: ends[-1]], ends), (len(matrix), 3))
    np.testing.assert_allclose(found.toarray(), (matrix @ matrix)[:, nodes] * units)


@pytest.mark.parametrize(
    ("pixels", "route"),
    [(np.tile(artwork(), (4, 3, 1)), edges), (samples.camera()[:288, :288], exchange)],
)
def test_the_trial_picks_one_route(pixels, route):
    job = job_of(pixels, psnr=36)
    assert routes_for(job) == [route]


def test_a_dark_dialogue_with_hairlines_is_not_taken_for_a_photograph():
    dialogue = Image.new("RGB", (300, 260), (54, 54, 54))
    pen, font = ImageDraw.Draw(dialogue), ImageFont.load_default(26)
    for row, words in enumerate(["Source File", "Resolution", "Speed", "Grain"]):
        pen.text((20, 16 + 64 * row), words, "white", font)
        pen.line([(0, 60 + 64 * row), (300, 60 + 64 * row)], (38, 38, 38))
    job = job_of(np.asarray(dialogue), ssimulacra2=80)
    assert routes_for(job) == [edges]


@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_a_clean_drawing_gets_its_edges_whatever_the_crops_say(monkeypatch, tune):
    monkeypatch.setattr(trial, "_EFFORT_GAIN", 50.0)
    job = job_of(np.tile(artwork(), (4, 3, 1)), tune=tune)
    assert routes_for(job) == [exchange, edges]


def test_a_page_of_repeated_shapes_is_exact_without_a_lossy_search(monkeypatch):
    pixels = np.tile(artwork()[::3, ::3], (12, 9, 1))

    def only_crops(job, *arguments, encode):
        assert job.shape != pixels.shape[:2]
        return encode(job, *arguments)

    for route in (exchange, edges):
        monkeypatch.setattr(route, "encode", functools.partial(only_crops, encode=route.encode))
    pixels[0, :40, 0] = np.arange(40)
    assert encode_picture(Picture(pixels), EncodeOptions()).model == "exact"
