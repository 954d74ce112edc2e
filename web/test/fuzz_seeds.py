"""Write small random files of every feature into the folder named, for the fuzzer to start from."""

import random
import sys
from pathlib import Path

from tests.format.wild_files import random_header, wild_file
from tests.format.wild_tiles import wild_tiled, wild_untiled

SEEDS = 600
MOST_BYTES = 4096  # The fuzzer would cut a longer one.


def main(folder: Path) -> None:
    for seed in range(SEEDS):
        rng = random.Random(seed)
        make = (wild_tiled, wild_untiled, None, None)[seed % 4]
        data = make(rng) if make else wild_file(rng, random_header(rng))
        if len(data) <= MOST_BYTES:
            (folder / f"seed-{seed}.ipc").write_bytes(data)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
