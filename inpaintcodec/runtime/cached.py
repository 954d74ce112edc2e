"""``functools.cached_property``, as it is from Python 3.12 on."""

import functools
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

Value = TypeVar("Value")


def cached_property(function: Callable[[Any], Value]) -> Value:
    """Python 3.11 has one lock for all instances of a class, so two tiles would take turns."""
    attribute: Any = functools.cached_property(function)
    attribute.lock = nullcontext()
    return attribute
