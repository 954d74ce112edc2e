"""The chain coder for cracks, as in docs/format-edges.md.

It walks along the cracks from corner to corner of the pixels, and predicts each way onward from
the moves that led there. The lattice has corners at even rows and columns, and sides between them.
"""

import numpy as np

from inpaintcodec.format.edges.learner import Learner, code_learnt, new_learner
from inpaintcodec.format.range_coder import Coder, ran_out
from inpaintcodec.runtime.jit import kernel

# Flags of a side in the lattice. A corner is flagged as a crack once a walk has reached it.
_CRACK, _KNOWN = 1, 2
_MARGIN = 2

# A history holds moves as digits in base 3, the latest lowest: straight on, a turn against the
# last turn, or a turn like it. A walk starts with a history that no real one can have.
_STRAIGHT, _AGAINST, _ALIKE = range(3)
_REMEMBERED = 32
_HISTORIES = 3**_REMEMBERED
_SITUATIONS = 24
_LONGEST_RUN = 15
_START_SLOTS, _MOVE_SLOTS = 2, 8

# Three decisions a pixel at the most, and two bytes for the least likely answer.
_ROOM_PER_CORNER = 6


def encode_cracks(cracks: np.ndarray) -> bytes:
    """Code a (2, H, W) array of flags."""
    lattice = _lattice(cracks.shape[1:])
    right, below = _sides(lattice)
    right[:, :-1] = cracks[0, :, :-1]
    below[:-1] = cracks[1, :-1]
    coder = Coder.encoder(_ROOM_PER_CORNER * lattice.size // 4)
    _code_lattice(coder, new_learner(_START_SLOTS), new_learner(_MOVE_SLOTS), lattice)
    return coder.finish()


def decode_cracks(data: bytes, shape: tuple[int, int]) -> np.ndarray:
    lattice, coder = _lattice(shape), Coder.decoder(data)
    _code_lattice(coder, new_learner(_START_SLOTS), new_learner(_MOVE_SLOTS), lattice)
    coder.check_used_up("its masks section has the wrong length")
    return np.stack(_sides(lattice)) == _CRACK | _KNOWN


def _lattice(shape: tuple[int, ...]) -> np.ndarray:
    """Make a lattice in which only the sides between two pixels are still open."""
    inside = np.zeros((2 * shape[0] - 1, 2 * shape[1] - 1), np.uint8)
    return np.pad(inside, _MARGIN + 1, constant_values=_KNOWN)


def _sides(lattice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    inside = lattice[_MARGIN + 1 : -_MARGIN, _MARGIN + 1 : -_MARGIN]
    return inside[::2, 1::2], inside[1::2, ::2]


@kernel
def _code_lattice(coder: Coder, starts: Learner, moves: Learner, lattice: np.ndarray) -> None:
    """Encode ``lattice``, or, in a decoder, fill it in."""
    height, width = lattice.shape
    flat = lattice.reshape(-1)
    for y in range(_MARGIN, height - _MARGIN, 2):
        for x in range(_MARGIN, width - _MARGIN, 2):
            east, south = lattice[y, x + 1], lattice[y + 1, x]
            if east & south & _KNOWN:
                continue
            walked = 0
            for row in range(y - 2, y + 3, 2):
                for column in range(x - 2, x + 3, 2):
                    walked += int(lattice[row, column] & _CRACK)
            starts[1][1] = 1 if y == _MARGIN or x == _MARGIN else 2 * min(walked, 2)
            if code_learnt(coder, starts, (east | south) & _CRACK != 0):
                _walk(coder, moves, flat, y * width + x, width)
            lattice[y, x + 1] |= _KNOWN
            lattice[y + 1, x] |= _KNOWN
        if ran_out(coder):
            return


@kernel
def _walk(coder: Coder, learner: Learner, flat: np.ndarray, start: int, width: int) -> None:
    """Code every crack that is connected to the corner ``start``."""
    offsets = (1, width, -1, -width)
    pending = [(start, 0, 1, _HISTORIES - 1)]
    while pending and not ran_out(coder):
        corner, heading, last_turn, history = pending.pop()
        flat[corner] |= _CRACK
        turns = (0, 4 - last_turn, last_turn)
        still_open = joined = found = 0
        for turn in turns:
            side = flat[corner + offsets[(heading + turn) % 4]]
            still_open += 0 if side & _KNOWN else 1
            joined |= 1 if side == _CRACK | _KNOWN else 0
        for move in range(3):
            onward = (heading + turns[move]) % 4
            at = corner + offsets[onward]
            if flat[at] & _KNOWN:
                continue
            still_open -= 1
            situation = 8 * move + 4 * found + 2 * joined + min(still_open, 1)
            _set_contexts(learner[1], situation, 2 * heading + last_turn // 2, history)
            crack = code_learnt(coder, learner, flat[at] == _CRACK)
            flat[at] = _KNOWN | crack
            if crack:
                found, turn = 1, last_turn if move == _STRAIGHT else turns[move]
                pending.append((2 * at - corner, onward, turn, (3 * history + move) % _HISTORIES))


@kernel
def _set_contexts(contexts: np.ndarray, situation: int, bearing: int, history: int) -> None:
    run, earlier = _straight_run(history)
    run_before, earliest = _straight_run(earlier // 3)
    contexts[0] = 0
    contexts[1] = 8 * (history % 3) + bearing
    contexts[2] = history % 3**2
    contexts[3] = history % 3**4
    contexts[4] = history % 3**7
    contexts[5] = ((run * (_LONGEST_RUN + 1) + run_before) * 3 + earlier % 3) * 3 + earliest % 3
    contexts[6] = _drift(history, 6) * 3 + history % 3
    contexts[7] = _drift(history, 14) * 3 + history % 3
    for slot in range(len(contexts)):
        contexts[slot] = contexts[slot] * _SITUATIONS + situation


@kernel
def _straight_run(history: int) -> tuple[int, int]:
    """Count the latest straight moves, and return the history before them too."""
    run = 0
    while run < _LONGEST_RUN and history % 3 == _STRAIGHT:
        run, history = run + 1, history // 3
    return run, history


@kernel
def _drift(history: int, moves: int) -> int:
    """Add up how the heading before each of the latest moves differs from the present one."""
    total, angle, sense = 0, 0, 1
    for _ in range(moves):
        move, history = history % 3, history // 3
        if move != _STRAIGHT:
            angle += sense
        if move == _AGAINST:
            sense = -sense
        total += angle
    return min(max(total, -moves), 2 * moves) + moves
