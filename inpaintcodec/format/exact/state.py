"""What the exact coder knows while it scans a picture."""

from typing import Any

import numpy as np

from inpaintcodec.format.exact.neighbourhood import NEIGHBOURS

MOST_CHANNELS = 4
HIDDEN = 32
MOST_FEATURES = 60
CONTEXTS = 16
ENTRIES = 3
TALLIES = 11
MOST_OFFERS = 8
TERMS = 32
GUESSES = 16
ERROR_NEIGHBOURS = 18

_RECALLED = np.dtype(
    [
        ("keys", np.int64, CONTEXTS),
        ("values", np.int64, ENTRIES * CONTEXTS),
        ("counts", np.int64, ENTRIES * CONTEXTS),
        ("inside", np.int64, ENTRIES * CONTEXTS),
    ]
)

STATE = np.dtype(
    [
        # Vectors come first, so that they lie on cache lines.
        ("hidden", np.float32, HIDDEN),
        ("output", np.float32, HIDDEN),
        ("products", np.float32, HIDDEN),
        ("terms", np.float32, TERMS),
        ("system", np.float32, TERMS * TERMS),
        ("coefficients", np.float32, (MOST_CHANNELS, TERMS)),
        ("recalled_colours", _RECALLED),
        ("recalled_levels", _RECALLED),
        # The picture.
        ("channels", np.int64),
        ("tops", np.int64, MOST_CHANNELS),
        ("offsets", np.int64, NEIGHBOURS),
        ("sources", np.int64, (MOST_CHANNELS, TERMS)),
        ("fitted", np.int64, MOST_CHANNELS),
        ("rate", np.float64),
        ("owed", np.float64),
        # The pixel.
        ("x", np.int64),
        ("y", np.int64),
        ("run", np.int64),
        ("row_history", np.int64),
        ("column_history", np.int64),
        ("colours", np.int64, NEIGHBOURS),
        ("prefixes", np.int64, NEIGHBOURS),
        ("sums", np.int64, NEIGHBOURS),
        ("levels", np.float64, (MOST_CHANNELS, NEIGHBOURS)),
        ("centres", np.float64, MOST_CHANNELS),
        ("errors", np.float64, MOST_CHANNELS),
        ("hits", np.int64),
        ("grain", np.int64),
        ("near_marks", np.int64),
        ("offers", np.int64, MOST_OFFERS),
        ("smooth", np.int64),
        ("next_source", np.int64),
        ("listed", np.int64),
        ("refused", np.int64),
        ("tally_keys", np.int64, TALLIES),
        # The sample.
        ("mean", np.float64),
        ("scale", np.float64),
        ("near_errors", np.float64, ERROR_NEIGHBOURS),
        ("guesses", np.float64, GUESSES),
        ("refused_levels", np.int64, MOST_OFFERS),
        # The question.
        ("features", np.int64, MOST_FEATURES),
        ("first_feature", np.int64),
        ("feature_count", np.int64),
        ("chance", np.float64),
        ("flat_question", np.int64),
    ],
    align=True,
)
"""One record holds all that has a fixed size, as a record goes to a kernel by its address."""

State = Any
