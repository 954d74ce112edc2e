"""Fuzz the parser and the decoder, with valid checksums and Numba's bounds checks on.

    python scripts/fuzz.py [--cases N] [--first NUMBER]

Each case follows from its number and the golden files alone, so a failure can be repeated.
"""

import argparse
import faulthandler
import os
import random
import sys
import time
import traceback
import warnings
import zlib
from collections import Counter
from dataclasses import replace
from pathlib import Path

os.environ["NUMBA_BOUNDSCHECK"] = "1"  # Numba reads this when it is imported.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np

from inpaintcodec.decoder.pipeline import decode_picture
from inpaintcodec.errors import FormatError, LimitError
from inpaintcodec.format.container import pack, unpack
from inpaintcodec.format.header import EXACT
from inpaintcodec.picture import Alpha
from tests.format.golden_files import GOLDEN
from tests.format.wild_files import random_header, wild_file

# Above this a case would only be slow.
MAX_PIXELS = 100_000
PATIENCE_SECONDS = 30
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
    body = original[:4] + mutated(rng, original[4:-4], rng.choice(corpus))
    return body + zlib.crc32(body).to_bytes(4, "little")


def fields_case(rng: random.Random, corpus: list[bytes]) -> bytes:
    contents, donor = (unpack(rng.choice(corpus), None) for _ in range(2))
    if rng.random() < 0.5:
        name = rng.choice(SECTIONS)
        own, other = getattr(contents, name), getattr(donor, name)
        contents = replace(contents, **{name: mutated(rng, own or other, other)})
    else:
        name, value = rng.choice(list(vars(random_header(rng)).items()))
        contents = replace(contents, header=replace(contents.header, **{name: value}))
    exact = contents.header.layout.alpha is Alpha.EXACT and contents.header.model != EXACT
    return pack(replace(contents, alpha=(contents.alpha or rng.randbytes(9)) if exact else b""))


def streams_case(rng: random.Random, corpus: list[bytes]) -> bytes:
    return wild_file(rng, random_header(rng))


def outcome_of(data: bytes) -> str:
    """Decode, and let any exception through but a refusal. A solver must never give up."""
    try:
        pixels = decode_picture(data, max_pixels=MAX_PIXELS, threads=1).picture.pixels
    except (FormatError, LimitError) as error:
        return f"refused ({type(error).__name__})"
    header = unpack(data, None).header
    declared = (header.height, header.width, header.layout.channels), header.layout.dtype
    if (np.atleast_3d(pixels).shape, pixels.dtype) != declared:
        raise AssertionError(f"the picture has the shape {pixels.shape} of {pixels.dtype}")
    return "decoded"


def run_case(number: int, corpus: list[bytes]) -> tuple[str, float]:
    """Return the case's kind and outcome, and the CPU seconds that decoding took."""
    make = (bytes_case, fields_case, streams_case)[number % 3]
    kind = make.__name__.removesuffix("_case")
    try:
        data = make(random.Random(number), corpus)
        started = time.process_time()
        return f"{kind}: {outcome_of(data)}", time.process_time() - started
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
    counts, slowest = Counter({"failures": 0}), 0.0
    for number in range(arguments.first, arguments.first + arguments.cases):
        # A crash or a hang ends the process, so the number has to be out beforehand.
        print(f"case {number}", end="\r", file=sys.stderr, flush=True)
        faulthandler.dump_traceback_later(PATIENCE_SECONDS, exit=True)
        outcome, seconds = run_case(number, corpus)
        counts[outcome] += 1
        slowest = max(slowest, seconds)
    faulthandler.cancel_dump_traceback_later()
    for outcome, count in sorted(counts.items()):
        print(f"{outcome}: {count}")
    print(f"slowest case: {slowest:.2f} CPU s")
    sys.exit(counts["failures"] > 0)


if __name__ == "__main__":
    main()
