"""``functools.cached_property``, as it is from Python 3.12 on.

Before that, all instances of a class share one lock, so two tiles would take turns.
"""

import functools
from contextlib import nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """With no lock."""

        def __init__(self, function: object) -> None:
            super().__init__(function)
            self.lock = nullcontext()
