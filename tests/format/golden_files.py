"""The golden files, and what each must decode to."""

import hashlib
import json
import zlib
from pathlib import Path
from unittest import mock

import numpy as np
import png

from inpaintcodec.decoder import pipeline as decoder
from inpaintcodec.decoder.edges import decode_edge_planes
from inpaintcodec.format.container import unpack
from inpaintcodec.format.edges.values import EdgeValues
from inpaintcodec.images.profiles import is_srgb
from inpaintcodec.picture import PNG_COLOUR_CHUNKS

GOLDEN = Path(__file__).with_name("golden")


def listing(folder):
    return json.loads((GOLDEN / f"{folder}.json").read_text())


def file_of(folder, name):
    return (GOLDEN / folder / f"{name}.ipc").read_bytes()


def expected_metadata(name):
    """Return the records that the expected PNG holds, by the names that the format gives them."""
    chunks = dict(png.Reader(bytes=(GOLDEN / "valid" / f"{name}.png").read_bytes()).chunks())
    records = {chunk.decode(): chunks[chunk] for chunk in PNG_COLOUR_CHUNKS if chunk in chunks}
    if b"iCCP" in chunks:
        icc = zlib.decompress(chunks[b"iCCP"].partition(b"\0\0")[2])
        records["icc"] = "plain sRGB" if is_srgb(icc) else icc
    if b"eXIf" in chunks:
        records["exif"] = chunks[b"eXIf"]
    if b"iTXt" in chunks:
        records["xmp"] = chunks[b"iTXt"].partition(bytes(5))[2]
    return records


def decode_with_digest(data):
    """Return the package's picture, and the digest of the points and values that it solved for."""
    contents = unpack(data, None)
    if contents.header.model.name == "exact":
        picture = decoder.decode_picture(data, threads=1).picture
        return picture, samples_digest(picture.pixels)
    if contents.header.model.name == "edges":
        return decoder.decode_picture(data, threads=1).picture, edges_digest(contents)
    with (
        mock.patch.object(decoder, "ValueCoder", wraps=decoder.ValueCoder) as set_up,
        mock.patch.object(decoder, "fill_planes", wraps=decoder.fill_planes) as solve,
    ):
        picture = decoder.decode_picture(data, threads=1).picture
    masks, values = set_up.call_args.args[0], solve.call_args.args[1]
    return picture, digest(masks, values)


def edges_digest(contents):
    with mock.patch.object(
        EdgeValues, "render", autospec=True, side_effect=EdgeValues.render
    ) as render:
        masks, _ = decode_edge_planes(contents)
    coded, pyramid, step = render.call_args.args
    steps, blends = 2.0 ** pyramid.region_exponents(step), coded.blends.ravel()
    values = [np.concatenate([p.regions * steps, *p.sources, blends]) for p in coded.planes]
    return digest(masks, values)


def digest(masks, values):
    parts = (
        np.array(points, "<i4").tobytes() + np.array(plane, "<f8").tobytes()
        for points, plane in zip(masks, values, strict=True)
    )
    return hashlib.sha256(b"".join(parts)).hexdigest()


def samples_digest(pixels):
    return hashlib.sha256(pixels.astype("<u2").tobytes()).hexdigest()


def thinned(pixels):
    """Keep every 16th row and column, and the 8 around the middle, where two tiles meet."""
    rows, columns = (
        np.union1d(range(0, n, 16), n // 2 + np.arange(-4, 4)) for n in pixels.shape[:2]
    )
    return pixels[np.ix_(rows, columns)]


def assert_expected_pixels(name, pixels, folder="valid"):
    """Allow one 8-bit level in what is solved for, and nothing in what is stored exactly."""
    path = GOLDEN / folder / f"{name}.png"
    width, height, rows, info = png.Reader(bytes=path.read_bytes()).read()
    expected = np.array(list(rows), np.int64).reshape(height, width, info["planes"])
    pixels = np.atleast_3d(pixels)
    assert (pixels.shape, 8 * pixels.itemsize) == (expected.shape, info["bitdepth"])
    header = unpack(file_of(folder, name), None).header
    layout, difference = header.layout, np.abs(pixels - expected)
    assert difference.max() <= (0 if header.model.name == "exact" else layout.peak // 255)
    if layout.no_data is not None:
        assert np.array_equal(pixels[..., 0] == layout.no_data, expected[..., 0] == layout.no_data)
    # A shift of a whole level, such as truncating for rounding, is a fault and not noise.
    assert difference.mean() <= 0.1 * max(layout.sample_scale, 1)
    if layout.alpha.value in ("exact", "opaque"):
        assert not difference[..., -1].any()
