"""The golden files, and what each must decode to."""

import hashlib
import json
import zlib
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import png

from inpaintcodec.decoder import planes
from inpaintcodec.decoder.edges import decode_edge_planes
from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.format.container import pack, unpack
from inpaintcodec.format.edges.values import EdgeValues
from inpaintcodec.format.header import EXACT
from inpaintcodec.format.tiled import Tiled, unpack_any
from inpaintcodec.images.profiles import is_srgb
from inpaintcodec.picture import PNG_COLOUR_CHUNKS

GOLDEN = Path(__file__).with_name("golden")


def listing(folder):
    return json.loads((GOLDEN / f"{folder}.json").read_text())


def file_of(folder, name):
    return (GOLDEN / folder / f"{name}.ipc").read_bytes()


def expected_metadata(name):
    """Return the records that the expected PNG holds, by the names that the format gives them."""
    path = GOLDEN / "valid" / f"{name}.png"
    chunks = dict(png.Reader(bytes=path.read_bytes()).chunks()) if path.exists() else {}
    records = {chunk.decode(): chunks[chunk] for chunk in PNG_COLOUR_CHUNKS if chunk in chunks}
    if b"iCCP" in chunks:
        icc = zlib.decompress(chunks[b"iCCP"].partition(b"\0\0")[2])
        records["icc"] = "plain sRGB" if is_srgb(icc) else icc
    if b"eXIf" in chunks:
        records["exif"] = chunks[b"eXIf"]
    if b"iTXt" in chunks:
        records["xmp"] = chunks[b"iTXt"].partition(bytes(5))[2]
    return records


def plain_parts(data):
    """Return each tile, or the whole picture, as a file without tiles and without a mapping."""
    file = unpack_any(data, None)
    parts = file.tiles if isinstance(file, Tiled) else [file]
    return [pack(replace(part, header=replace(part.header, mapping=b""))) for part in parts]


def joined(digests):
    """Return the digest of a file from those of its parts."""
    if len(digests) == 1:
        return digests[0]
    return hashlib.sha256(bytes.fromhex("".join(digests))).hexdigest()


def decode_with_digest(data):
    """Return the package's picture, and the digest of the points and values that it solved for."""
    parts = plain_parts(data)
    pictures, digests = zip(*map(_decode_part, parts), strict=True)
    picture = pictures[0] if parts == [data] else decode_picture(data, threads=1).picture
    return picture, joined(digests)


def _decode_part(data):
    contents = unpack(data, None)
    if contents.header.model == EXACT:
        picture = decode_picture(data, threads=1).picture
        return picture, samples_digest(picture.pixels)
    if contents.header.model.name == "edges":
        return decode_picture(data, threads=1).picture, edges_digest(contents)
    with (
        mock.patch.object(planes, "ValueCoder", wraps=planes.ValueCoder) as set_up,
        mock.patch.object(planes, "fill_planes", wraps=planes.fill_planes) as solve,
    ):
        picture = decode_picture(data, threads=1).picture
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


def expected_pixels(stem, folder):
    if (path := GOLDEN / folder / f"{stem}.npy").exists():
        return np.load(path)
    data = (GOLDEN / folder / f"{stem}.png").read_bytes()
    width, height, rows, info = png.Reader(bytes=data).read()
    return np.array(list(rows), f"uint{info['bitdepth']}").reshape(height, width, info["planes"])


def assert_agrees(data, pixels, expected):
    """Allow one 8-bit level in what is solved for, and nothing in what is stored exactly.

    Returns the differences, in 8-bit levels of the picture's own range.
    """
    file = unpack_any(data, None, partial=True)
    pixels, expected = np.atleast_3d(pixels), np.atleast_3d(expected)
    assert (pixels.shape, pixels.dtype) == (expected.shape, expected.dtype)
    is_inpainted = isinstance(file, Tiled) and file.lost and not file.preview
    parts = [*file.tiles, file.preview] if isinstance(file, Tiled) else [file]
    headers = [part.header for part in parts if part]
    if all(header.model == EXACT for header in headers) and not is_inpainted:
        assert pixels.tobytes() == expected.tobytes()
        return np.zeros(1)
    if file.header.mapping:
        level = np.ptp(expected[np.isfinite(expected)]) / 255
        np.testing.assert_allclose(pixels, expected, rtol=0, atol=level)
        return np.zeros(1)
    layout, difference = file.header.layout, np.abs(pixels.astype(int) - expected)
    assert difference.max() <= layout.peak // 255
    if layout.no_data is not None and not is_inpainted:
        assert np.array_equal(pixels[..., 0] == layout.no_data, expected[..., 0] == layout.no_data)
    if all(one.layout.alpha.value in ("exact", "opaque") for one in headers) and not is_inpainted:
        assert not difference[..., -1].any()
    return difference / max(1, *(header.layout.sample_scale for header in headers))


def assert_expected_pixels(name, pixels, folder="valid", suffix=""):
    expected = expected_pixels(name + suffix, folder)
    # A shift of a whole level, such as truncating for rounding, is a fault and not noise.
    assert assert_agrees(file_of(folder, name), pixels, expected).mean() <= 0.1


def with_previews():
    """Return the names of the valid files that store a preview."""
    return sorted(path.name.partition(".")[0] for path in GOLDEN.glob("valid/*.preview.*"))
