"""The specification is enough: the C decoder, which follows it, agrees with the package."""

import hashlib
import random
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from inpaintcodec import encode
from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.errors import FormatError
from inpaintcodec.format.alpha import encode_alpha
from inpaintcodec.format.container import Contents, pack, unpack
from inpaintcodec.format.exact import encode_samples
from inpaintcodec.format.header import EXACT, exact_header
from inpaintcodec.format.tiled import unpack_any
from inpaintcodec.options import DecodeOptions, Region
from inpaintcodec.picture import Alpha, Layout
from tests.format.exact.pictures import PICTURES
from tests.format.golden_files import (
    assert_agrees,
    assert_expected_pixels,
    decode_with_digest,
    file_of,
    joined,
    listing,
    plain_parts,
    samples_digest,
    thinned,
    with_previews,
)
from tests.format.wild_files import MODELS, point_contents, random_header, wild_file
from tests.format.wild_tiles import random_region, randomly_damaged, wild_tiled, wild_untiled
from tests.images.samples import noise
from tests.web.decoders import Refused, through_ipcdec

GOLDEN = [(folder, name) for folder in ("valid", "large") for name in listing(folder)]
MESSAGES = {
    "foreign": "not an .ipc file",
    "damaged": "damaged|truncated|empty",
    "newer": "newer format version",
    "malformed": "malformed",
    "too large": "limit",
}
# Only the page and the element unpack metadata, and their own tests refuse these.
FAULTS_IN_COMPRESSED_METADATA = {"metadata-bomb", "metadata-frame"}
ENCODED_FILES, WILD_FILES, WILD_FILES_OF_3 = 200, 120, 60


def digest_by(native, data):
    ipcdec, stored_values = native

    def digest_of(part):
        if unpack(part, None).header.model == EXACT:
            return samples_digest(through_ipcdec(ipcdec, part))
        return hashlib.sha256(subprocess.check_output([stored_values], input=part)).hexdigest()

    return joined([digest_of(part) for part in plain_parts(data)])


@pytest.mark.parametrize(("folder", "name"), GOLDEN)
def test_a_golden_file_gives_its_pixels(decode, folder, name):
    pixels = decode(file_of(folder, name))
    assert_expected_pixels(name, thinned(pixels) if folder == "large" else pixels, folder)


@pytest.mark.parametrize(("folder", "name"), GOLDEN)
def test_a_golden_file_gives_its_points_and_values(native, folder, name):
    assert digest_by(native, file_of(folder, name)) == listing(folder)[name]


@pytest.mark.parametrize("name", with_previews())
def test_a_golden_file_gives_its_preview(decode, name):
    assert_expected_pixels(name, decode(file_of("valid", name), preview=True), suffix=".preview")


@pytest.mark.parametrize("name", listing("partial"))
def test_a_damaged_golden_file_decodes_only_in_part(decode, name):
    assert_expected_pixels(name, decode(file_of("partial", name), partial=True), "partial")
    with pytest.raises(Refused, match="damaged"):
        decode(file_of("partial", name))


@pytest.mark.parametrize("name", ["two-tiles-colour", "four-tiles-grey"])
def test_a_preview_that_is_not_stored_is_the_picture_scaled_down(decode, name):
    data = file_of("large", name)
    pixels, expected = (
        decode(data, preview=True),
        decode_picture(data, DecodeOptions(preview=True)).picture.pixels,
    )
    assert pixels.shape == np.atleast_3d(expected).shape
    assert np.abs(pixels.astype(int) - np.atleast_3d(expected)).mean() < 2.5  # The filters differ.


@pytest.mark.parametrize("name", listing("valid"))
def test_the_build_without_extensions_gives_the_same_pixels(plain_ipcdec, name):
    assert_expected_pixels(name, through_ipcdec(plain_ipcdec, file_of("valid", name)))


@pytest.mark.parametrize("name", sorted(listing("invalid").keys() - FAULTS_IN_COMPRESSED_METADATA))
def test_an_invalid_file_is_refused(decode, name):
    with pytest.raises(Refused, match=MESSAGES[listing("invalid")[name]]):
        decode(file_of("invalid", name))


@cache
def wild(seed):
    """Return a file that no encoder would write, and the package's picture and digest of it."""
    rng = random.Random(seed)
    header = random_header(rng, MODELS[seed % len(MODELS)])
    if seed < len(MODELS):  # Long enough for the coarsest levels, and for two strips of the prior.
        header = replace(header, width=2100, height=2)
        header = header if header.model == EXACT else replace(header, prior=(6, 5), reduction=4)
    data = wild_file(rng, header)
    return data, *decode_with_digest(data)


@pytest.mark.parametrize("seed", range(WILD_FILES))
def test_a_wild_file_gives_the_same_pixels(decode, seed):
    data, picture, _ = wild(seed)
    assert_agrees(data, decode(data), picture.pixels)


@pytest.mark.parametrize("seed", range(WILD_FILES))
def test_a_wild_file_gives_the_same_points_and_values(native, seed):
    data, _, digest = wild(seed)
    assert digest_by(native, data) == digest


def assert_regions_are_crops(decode, data, whole, rng, **options):
    header = unpack_any(data, None, partial=True).header
    for region in (random_region(rng, header), Region(header.width - 1, header.height - 1, 1, 1)):
        crop = whole[region.y :, region.x :][: region.height, : region.width]
        part = decode(data, region=region, **options)
        assert (part.shape, part.tobytes()) == (crop.shape, crop.tobytes())


@pytest.mark.parametrize("make", [wild_untiled, wild_tiled])
@pytest.mark.parametrize("seed", range(WILD_FILES_OF_3))
def test_a_wild_file_of_format_3_gives_the_same_pixels(decode, make, seed):
    data = make(rng := random.Random(seed))
    assert_agrees(data, whole := decode(data), decode_picture(data, threads=1).picture.pixels)
    assert_regions_are_crops(decode, data, whole, rng)


@pytest.mark.parametrize("seed", range(WILD_FILES_OF_3))
def test_both_fill_the_lost_tiles_of_a_wild_file_alike(decode, seed):
    rng = random.Random(seed)
    data = randomly_damaged(rng, wild_tiled(rng))
    file = unpack_any(data, None, partial=True)
    if not (file.preview or any(file.tiles)):
        with pytest.raises(Refused, match="not one of its tiles"):
            decode(data, partial=True)
        return
    whole = decode(data, partial=True)
    assert_regions_are_crops(decode, data, whole, rng, partial=True)
    # A wild mapping makes anything of the one level by which inpainted codes may differ.
    if file.preview or not file.header.mapping:
        assert_agrees(
            data, whole, decode_picture(data, DecodeOptions(partial=True), threads=1).picture.pixels
        )


def random_options(rng, shape):
    if rng.random() < 0.2:
        return rng.choice([{"lossless": True}, {"max_error": rng.randint(1, 9)}])
    options = {"quality": rng.randint(0, 90), "effort": rng.randint(1, 2)}
    return options | rng.choice(
        [{}, {"tune": "psnr"}, {"prior": False}, {"lossy_alpha": True}, {"focus": np.tri(*shape)}]
        + [{"model": name} for name in ("laplacian", "biharmonic", "tension", "edges")]
    )


@pytest.fixture(scope="module", params=range(ENCODED_FILES))
def encoded(request, small_photograph):
    """What the encoder makes of a random part of a photograph, and the package's picture of it."""
    rng = random.Random(request.param)
    height, width = rng.randint(2, 24), rng.randint(2, 24)
    top, left = rng.randrange(12), rng.randrange(24)
    pixels = small_photograph[top : top + height, left : left + width]
    pixels = np.dstack([pixels, pixels[::-1, :, 0]])[
        ..., rng.choice([1, [1, 3], [0, 1, 2], slice(4)])
    ]
    if rng.random() < 0.2:
        pixels = pixels.astype(np.uint16) * rng.choice([3, 257])
    data = encode(pixels, threads=1, **random_options(rng, (height, width)))
    return data, decode_picture(data, threads=1).picture.pixels


def test_an_encoded_file_gives_the_same_pixels(decode, encoded):
    data, expected = encoded
    assert_agrees(data, decode(data), expected)


@pytest.mark.parametrize("options", [{"quality": 20}, {"lossless": True, "effort": 1}])
def test_an_encoded_tiled_file_gives_the_same_pixels(decode, small_photograph, options):
    pixels = np.pad(small_photograph, [(0, 40), (0, 40), (0, 0)], "symmetric")
    data = encode(pixels, tile=32, threads=1, **options)
    assert unpack_any(data, None).grid.count > 3
    assert_agrees(data, decode(data), decode_picture(data, threads=1).picture.pixels)


def test_points_further_apart_than_distances_count(decode):
    """Beyond 2^17 pixels, the nearest points are those of the lowest index."""
    header = random_header(random.Random(0), "laplacian")
    header = replace(header, width=300_000, height=1, layout=Layout(1, 1, Alpha.NONE))
    header = replace(header, step_code=600, prior=(0, 0), reduction=4)
    points = np.array([(0, x) for x in (0, 5, 140_000, 140_009, 290_000, 299_990)], np.int32)
    data = pack(point_contents(np.random.default_rng(0), header, masks=[points]))
    assert_agrees(data, decode(data), decode_picture(data, threads=1).picture.pixels)


@pytest.mark.parametrize("depth", [8, 16])
def test_alpha_of_version_1_with_runs_and_noise(decode, depth):
    peak = (1 << depth) - 1
    alpha = noise(1, peak, (12, 40)) * (noise(1, 9, (12, 40), seed=1) == 0)
    alpha[6:, 20:] = peak
    header = random_header(random.Random(0), "laplacian")
    layout = Layout(1, 1, Alpha.EXACT, depth, 0, peak)
    header = replace(header, width=40, height=12, layout=layout, weights=0, reduction=4)
    data = pack(
        replace(point_contents(np.random.default_rng(0), header), alpha=encode_alpha(alpha))
    )
    assert data[3] == 1
    np.testing.assert_array_equal(decode(data)[..., 1], alpha)


def exact_file(stream, samples):
    height, width, channels = samples.shape
    return pack(Contents(exact_header(width, height, channels, 8 * samples.itemsize), b"", stream))


@pytest.mark.parametrize("name", PICTURES)
def test_sound_exact_streams(decode, name):
    samples = np.atleast_3d(PICTURES[name]())
    data = exact_file(encode_samples(samples), samples)
    np.testing.assert_array_equal(decode(data), samples, strict=True)


def damaged(chance, data):
    if chance.random() < 0.3:
        return chance.randbytes(chance.randrange(len(data) + 3))
    at = chance.randrange(len(data))
    return data[:at] + chance.randbytes(1) + data[at + chance.choice([0, 1, 1, 1, 2]) :]


@pytest.mark.parametrize(
    "name", ["photograph", "deep glyphs with alpha", "depth", "few levels of noise"]
)
def test_both_make_the_same_of_damaged_exact_streams(decode, name):
    samples = np.atleast_3d(PICTURES[name]())[3:9, :7]
    sound, chance, refusals = encode_samples(samples), random.Random(name), []
    while refusals.count(False) < 3 or refusals.count(True) < 12:
        data = exact_file(damaged(chance, sound), samples)
        try:
            expected = decode_picture(data, threads=1).picture.pixels
        except FormatError:
            if refusals.count(True) < 12:
                with pytest.raises(Refused, match="malformed"):
                    decode(data)
            refusals.append(True)
        else:
            assert_agrees(data, decode(data), expected)
            refusals.append(False)
        assert len(refusals) < 1000
