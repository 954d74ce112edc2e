"""Fuzz the parser and the decoder, with valid checksums and Numba's bounds checks on.

    python scripts/fuzz.py [--cases N] [--first NUMBER]

Each case follows from its number and the golden files alone, so a failure can be repeated.
"""

import argparse
import faulthandler
import os
import random
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

os.environ["NUMBA_BOUNDSCHECK"] = "1"  # Numba reads this when it is imported.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np

from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.errors import FormatError, LimitError
from inpaintcodec.format.container import Contents, pack
from inpaintcodec.format.header import EXACT
from inpaintcodec.format.tiled import PREVIEW_SIDE, Tiled, pack_tiled, unpack_any
from inpaintcodec.options import DecodeOptions
from inpaintcodec.picture import Alpha
from tests.format.golden_files import GOLDEN
from tests.format.wild_files import random_header, wild_file
from tests.format.wild_tiles import (
    TYPES,
    part_spans,
    random_mapping,
    random_region,
    randomly_damaged,
    repaired,
    wild_tiled,
    wild_untiled,
)

# Above this a case would only be slow.
MAX_PIXELS = 100_000
# A hang is told by CPU time, which a busy machine does not stretch.
PATIENCE_SECONDS = 60
SECTIONS = ("metadata", "alpha", "missing", "steps", "masks", "values")


def mutated(rng: random.Random, data: bytes, donor: bytes) -> bytes:
    """Make a few edits, more of them near the start, where the fields are."""
    result = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, length = int(len(result) * rng.random() ** 2), rng.choice([1, 1, 2, 8, 300])
        start = rng.randrange(len(donor) + 1)
        flipped = bytes(byte ^ 1 << rng.randrange(8) for byte in result[at : at + 1])
        fillers = [b"", bytes(length), b"\xff" * length, rng.randbytes(length)]
        filler = rng.choice([*fillers, donor[start : start + length]])
        if rng.random() < 0.4:
            result[at : at + 1] = flipped
        else:
            result[at : at + rng.choice([0, length])] = filler
    return bytes(result)


def bytes_case(rng: random.Random, corpus: list[bytes]) -> bytes:
    original = rng.choice(corpus)
    return repaired(original[:4] + mutated(rng, original[4:-4], rng.choice(corpus)) + bytes(4))


def altered(rng: random.Random, contents: Contents, donor: Contents) -> Contents:
    """Replace one section or one field of the header."""
    header = contents.header
    if rng.random() < 0.5:
        name = rng.choice(SECTIONS)
        own, other = getattr(contents, name), getattr(donor, name)
        contents = replace(contents, **{name: mutated(rng, own or other, other)})
    else:
        fields = vars(random_header(rng)) | {"bound": rng.choice([None, 2]), "is_quick": True}
        fields["mapping"] = mutated(rng, header.mapping or random_mapping(rng, header), b"")
        fields["planes"] = rng.randint(1, header.height), rng.randint(1, header.width)
        name, value = rng.choice(list(fields.items()))
        header = replace(header, **{name: value})
    if header.planes and name in ("width", "height"):  # Their sides may no longer fit their fields.
        header = replace(header, planes=None)
    exact = header.layout.alpha is Alpha.EXACT and header.model != EXACT
    alpha = (contents.alpha or rng.randbytes(9)) if exact else b""
    return replace(contents, header=header, alpha=alpha)


def fields_case(rng: random.Random, corpus: list[bytes]) -> bytes:
    file, donor = (unpack_any(rng.choice(corpus), None) for _ in range(2))
    donor = rng.choice(donor.tiles) if isinstance(donor, Tiled) else donor
    if not isinstance(file, Tiled):
        return pack(altered(rng, file, donor))
    parts = [file.preview, *file.tiles]
    at = rng.randrange(len(parts))
    parts[at] = altered(rng, parts[at] or donor, donor)
    return pack_tiled(replace(file, preview=parts[0], tiles=parts[1:]))


def streams_case(rng: random.Random, corpus: list[bytes]) -> bytes:
    return wild_untiled(rng) if rng.random() < 0.4 else wild_file(rng, random_header(rng))


def tiles_case(rng: random.Random, corpus: list[bytes]) -> bytes:
    """Return wild tiles: sound, damaged, or with bits of the table or of one part altered."""
    data = wild_tiled(rng)
    if rng.random() < 0.4:
        spans, result = part_spans(data), bytearray(data)
        start, stop = rng.choice([spans[0], rng.choice(spans[3:])])
        result[rng.randrange(max(start, 4), stop)] ^= rng.choice([1 << rng.randrange(8), 255])
        return repaired(bytes(result))
    return randomly_damaged(rng, data) if rng.random() < 0.6 else data


def outcome_of(rng: random.Random, data: bytes) -> str:
    """Decode, and let any exception through but a refusal. A solver must never give up."""

    def decoded(**options) -> np.ndarray | None:
        try:
            return decode_picture(
                data, DecodeOptions(MAX_PIXELS, partial=True, **options), 1
            ).picture.pixels
        except (FormatError, LimitError):
            return None

    try:
        file = unpack_any(data, MAX_PIXELS, partial=True)
    except (FormatError, LimitError):
        file = None
    whole = decoded()
    if file is None:
        return "refused"
    header, is_tiled = file.header, isinstance(file, Tiled)
    if rng.random() < 0.15 and (small := decoded(preview=True)) is not None:
        assert max(small.shape[:2]) <= PREVIEW_SIDE, f"the preview has the shape {small.shape}"
    if is_tiled or rng.random() < 0.15:
        x, y, width, height = region = random_region(rng, header)
        part = decoded(region=region)
        if whole is not None:
            crop = whole[y : y + height, x : x + width]
            assert part.tobytes() == crop.tobytes(), f"{region} is not a crop of the picture"
    if whole is None:
        return "refused"
    declared = (header.height, header.width, header.layout.channels), header.layout.dtype
    if header.mapping:
        declared = (header.height, header.width, 1), TYPES[header.mapping[0]]
    if (np.atleast_3d(whole).shape, whole.dtype) != declared:
        raise AssertionError(f"the picture has the shape {whole.shape} of {whole.dtype}")
    return "decoded in part" if is_tiled and file.lost else "decoded"


def run_case(number: int, corpus: list[bytes]) -> tuple[str, float]:
    """Return the case's kind and outcome, and the CPU seconds that decoding took."""
    make = (bytes_case, fields_case, streams_case, tiles_case)[number % 4]
    kind = make.__name__.removesuffix("_case")
    try:
        data = make(rng := random.Random(number), corpus)
        started = time.process_time()
        return f"{kind}: {outcome_of(rng, data)}", time.process_time() - started
    except Exception:
        print(f"case {number} failed:\n{traceback.format_exc()}", file=sys.stderr)
        return "failures", 0.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, metavar="NUMBER")
    arguments = parser.parse_args()
    corpus = [path.read_bytes() for path in sorted(GOLDEN.glob("valid/*.ipc"))]
    for data in corpus:  # This compiles the kernels, which is no hang.
        decode_picture(data, threads=1)
    warnings.simplefilter("error")
    faulthandler.enable()
    faulthandler.register(signal.SIGVTALRM, chain=True)
    counts, slowest = Counter({"failures": 0}), 0.0
    for number in range(arguments.first, arguments.first + arguments.cases):
        # A crash or a hang ends the process, so the number has to be out beforehand.
        print(f"case {number}", end="\r", file=sys.stderr, flush=True)
        signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE_SECONDS)
        outcome, seconds = run_case(number, corpus)
        counts[outcome] += 1
        slowest = max(slowest, seconds)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    for outcome, count in sorted(counts.items()):
        print(f"{outcome}: {count}")
    print(f"slowest case: {slowest:.2f} CPU s")
    sys.exit(counts["failures"] > 0)


if __name__ == "__main__":
    main()
