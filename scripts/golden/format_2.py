"""The golden files of format 2: one for each thing that it adds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inpaintcodec.encoder.pipeline import encode_picture
from inpaintcodec.format.container import Contents, pack, unpack
from inpaintcodec.format.edges.cracks import encode_cracks
from inpaintcodec.format.edges.pyramid import Pyramid
from inpaintcodec.format.edges.values import EdgeValues, encode_edge_values
from inpaintcodec.format.exact import encode_samples
from inpaintcodec.format.header import Header, exact_header
from inpaintcodec.format.metadata import pack_metadata
from inpaintcodec.format.points.masks import encode_masks
from inpaintcodec.format.points.values import ValueCoder
from inpaintcodec.format.step_map import StepMap, encode_step_map
from inpaintcodec.format.steps import base_step
from inpaintcodec.geometry.neighbours import points_of
from inpaintcodec.model import Model
from inpaintcodec.options import EncodeOptions
from inpaintcodec.picture import Layout, Picture
from scripts.golden.tools import cat, every_record, header_only, scene, with_header
from tests.format.golden_files import file_of


def visual(pixels: np.ndarray, strengths=(6, 6), **options) -> bytes:
    """Name the model and set the prior's strengths, so that neither is left to chance."""
    options = {"tune": "visual", "tension": 1, "quality": 30, "effort": 1, "threads": 1} | options
    options |= {"tile": 0, "reduce": False}
    return with_header(
        encode_picture(Picture(pixels), EncodeOptions(**options)).data, prior=strengths
    )


def stepped(levels: list[list[int]], octave: int, steepness: int, weights: int) -> bytes:
    """Return a grey file with this step map, and with areas from 1 to about 100."""
    plane, step_code = scene(1, shape=(37, 50)), 640
    mask = np.random.default_rng(0).random(plane.shape) < np.linspace(0.2, 0.55, 50) ** 3
    masks, step_map = [points_of(mask)], StepMap(octave, np.array(levels), steepness)
    coder = ValueCoder(masks, plane.shape, weights, step_map)
    symbols = np.rint(plane[mask] / coder.steps(step_code)[0]).astype(np.int64)
    header = Header(50, 37, Layout(), Model("laplacian"), step_code, (0, 0), len(symbols), weights)
    sections = encode_masks(masks, plane.shape, weights), coder.encode([symbols], step_code).data
    return pack(Contents(header, *sections, steps=encode_step_map(step_map)))


def exact(pixels: np.ndarray, no_data: int | None = None, metadata: bytes = b"") -> bytes:
    height, width, channels = np.atleast_3d(pixels).shape
    header = exact_header(width, height, channels, 8 * pixels.itemsize, no_data)
    return pack(Contents(header, b"", encode_samples(pixels), metadata=metadata))


def revised(name: str, layout: dict | None = None, **sections: bytes) -> bytes:
    """Return a valid golden file in version 2, with other sections or another layout."""
    contents = unpack(file_of("valid", name), None)
    header = replace(contents.header, layout=replace(contents.header.layout, **layout or {}))
    return pack(replace(contents, header=header, least_version=2, **sections))


def enlarged(data: bytes, reduction: int, **sections: bytes) -> bytes:
    """Return the same planes as those of the largest picture that reduces to them."""
    contents = unpack(data, None)
    height, width = (side * reduction // 4 for side in contents.header.plane_shape)
    header = replace(contents.header, width=width, height=height, reduction=reduction)
    return pack(replace(contents, header=header, **sections))


def glyphs(rows: int, columns: int) -> np.ndarray:
    """Return a page of six letters in two inks, which repeat as on a screen."""
    random = np.random.default_rng(0)
    letters = np.pad(random.integers(0, 3, (6, 5, 4)), [(0, 0), (0, 1), (0, 1)])
    page = np.block([list(line) for line in letters[random.integers(0, 6, (rows, columns))]])
    return np.uint8([(250, 248, 240), (20, 20, 30), (190, 20, 37)])[page]


def wide_edges() -> bytes:
    """Return a box across two bands of grey, one row above format 1's limit for the model."""
    cracks, step_code = np.zeros((2, 2049, 2048), bool), 700
    cracks[0, 1021:1500, [299, 1025]] = cracks[1, [1020, 1499], 300:1026] = True
    pyramid, step = Pyramid(cracks), base_step(step_code)
    symbols = pyramid.blank()
    symbols.regions[:] = [60, 190] * 0.5 ** pyramid.region_exponents(step)
    symbols.sources[5][:2048] = 3
    values = EdgeValues([symbols], 0, np.zeros(cracks.shape[1:], np.int64))
    points = len(pyramid.points(symbols))
    header = Header(2048, 2049, Layout(), Model("edges"), step_code, (0, 0), points)
    return pack(Contents(header, encode_cracks(cracks), encode_edge_values(values, pyramid, step)))


def valid_files() -> Iterator[tuple[str, bytes]]:
    photograph = np.asarray(cat().resize((54, 35)))
    yield "v2-nothing-new", revised("colour")
    yield "v2-visual-colour", visual(photograph[4:28, 10:42], quality=75, focus=np.tri(24, 32))
    yield "v2-visual-grey", visual(photograph[6:22, 14:35, 1], (7, 0), quality=60)
    yield "v2-visual-lossy-alpha", visual(scene(4), (4, 6), lossy_alpha=True)
    yield "v2-axis-far", revised("colour", {"colour_axis": (-64, 63)})
    yield "v2-axis-edges", revised("edges-blends-sources", {"colour_axis": (9, -20)})
    levels = [[-12, -3, 0, 1], [2, 2, 3, -1], [12, 5, 4, 4]]
    yield "v2-steps-steep", stepped(levels, 4, 7, weights=1)
    yield "v2-steps-falling", stepped([[-1, -2], [3, 0]], 5, -8, weights=0)
    yield "v2-steps-one-square", stepped([[-5]], 19, 0, weights=1)
    yield "v2-alpha-exact", revised("alpha-exact", alpha=encode_samples(scene(4)[..., 3]))
    deep_alpha = encode_samples(scene(4, 65535)[..., 3])
    yield "v2-alpha-exact-deep", revised("deep-colour-alpha", alpha=deep_alpha)

    holes = scene(2)[..., 1] == 0
    missing = encode_samples(holes.astype(np.uint8))
    yield "v2-no-data-deep", revised("deep-narrow", {"no_data": 0}, missing=missing)
    yield "v2-no-data-edges-peak", revised("edges-grey", {"no_data": 255}, missing=missing)
    yield "v2-no-data-no-mask", revised("laplacian", {"no_data": 40})
    alpha = encode_samples(scene(2)[::-1, :, 1])
    yield "v2-no-data-alpha", revised("alpha-cut-out", {"no_data": 0}, alpha=alpha, missing=missing)

    yield "v2-reduced-colour", enlarged(visual(photograph[4:25, 10:41], quality=60), 7)
    yield "v2-reduced-lossy", enlarged(visual(scene(4), lossy_alpha=True), 5)
    yield "v2-reduced-edges", enlarged(revised("edges-grey"), 12)
    yield "v2-reduced-most", enlarged(visual(photograph[10:12, 20:25, 1], quality=90), 68)
    twice = np.kron(scene(2)[::-1], np.ones((2, 2, 1), np.uint8))[..., 1]
    sections = {"alpha": encode_samples(twice), "missing": encode_samples(np.uint8(twice > 200))}
    cut_out = revised("alpha-cut-out", {"no_data": 0})
    yield "v2-reduced-no-data-alpha", enlarged(cut_out, 8, **sections)

    small = (11, 13)
    yield "v2-exact-grey-alpha", exact(scene(2, shape=small))
    yield "v2-exact-deep-colour-alpha", exact(scene(4, 65535, (7, 9)))
    yield "v2-exact-photograph", exact(photograph[10:22, 15:31])
    yield "v2-exact-glyphs", exact(glyphs(3, 6))
    yield "v2-exact-no-data", exact((scene(1, 900) // 7 * 7 + 3000) * ~holes, no_data=0)
    yield "v2-exact-one-colour", exact(np.full((*small, 3), (131, 69, 79), np.uint8))
    yield "v2-exact-stored", exact(np.random.default_rng(0).integers(0, 65536, (3, 4), np.uint16))
    yield "v2-exact-metadata", exact(scene(1, shape=small), None, pack_metadata(every_record()))


def large_files() -> Iterator[tuple[str, bytes]]:
    mirrored = np.pad(np.asarray(cat()), ((0, 0), (0, 850), (0, 0)), "symmetric")
    yield "v2-two-tiles-visual", visual(mirrored[40:137, :1099])
    screen = glyphs(24, 40)
    screen[50:98, 60:124] = mirrored[60:108, 70:134]
    yield "v2-exact-screen", exact(screen)
    yield "v2-edges-many-pixels", wide_edges()


def invalid_headers() -> Iterator[tuple[str, str, bytes]]:
    def header(*fields: tuple[int, int], width: int = 4) -> bytes:
        return header_only(width, *fields, version=2)

    # Grey and colour up to the points; nothing up to the options; an exact file's first fields.
    grey, colour, plain, exact_grey = (0, 31), (2 << 29, 31), (0, 11), (3 << 3, 5)
    no_data = (0b1000, 4), (0, 5)
    yield "reserved-weights", "newer", header(grey, (31, 5), (0, 30))
    yield "axis-without-colour", "malformed", header(grey, (0, 5), (1, 1))
    yield "reserved-option", "newer", header(grey, plain, (0b1111, 4))
    yield "option-twice", "malformed", header(grey, plain, *no_data, *no_data)
    yield "no-data-above-peak", "malformed", header(grey, plain, no_data[0], (9, 5), (0, 8))
    yield "no-data-in-colour", "malformed", header(colour, plain, *no_data)
    yield "exact-no-data-in-colour", "malformed", header((0b11100, 5), *no_data)
    yield "exact-reserved-option", "newer", header(exact_grey, (0b1111, 4))
    yield "exact-reduced", "malformed", header(exact_grey, (0b1001, 4), (0, 6))
    yield "exact-padding", "malformed", header(exact_grey, (0, 2), (1, 1))
    yield "exact-too-many-pixels", "too large", header(exact_grey, width=2**31 - 1)


def invalid_sections() -> Iterator[tuple[str, bytes]]:
    for label, name, field in [
        ("steps", "v2-steps-steep", "steps"),
        ("alpha", "v2-alpha-exact", "alpha"),
        ("no-data", "v2-no-data-deep", "missing"),
        ("samples", "v2-exact-glyphs", "values"),
    ]:
        section = getattr(unpack(file_of("valid", name), None), field)
        yield f"short-{label}", revised(name, **{field: section[:3]})
        yield f"long-{label}", revised(name, **{field: section + bytes(4)})
    yield "steps-level", revised("v2-steps-one-square", steps=b"\xf8" + b"\xff" * 4)
    yield (
        "edges-steps",
        revised("edges-grey", steps=encode_step_map(StepMap(9, np.ones((1, 1)), 0))),
    )
    yield "no-data-not-binary", revised("v2-no-data-deep", missing=encode_samples(scene(1) % 3))


def invalid_files() -> Iterator[tuple[str, str, bytes]]:
    for name, kind, data in invalid_headers():
        yield f"v2-{name}", kind, data
    for name, data in invalid_sections():
        yield f"v2-{name}", "malformed", data
