"""The ways to make a file. Each is a module with the two functions of ``Route``."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from inpaintcodec.encoder.candidate import Candidate, Draft
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.result import TraceRow
from inpaintcodec.encoder.targets.base import Target


class Search(ABC):
    """A route's work on one picture, which rate control drives."""

    target: Target
    multiplier: float
    """A guess at the Lagrange multiplier that meets the target."""
    rounds: int
    """The most drafts that are worth making."""
    reach: int
    """The step may move this many codes from a draft's own before a new draft is better."""
    elasticity: float | None = None
    """A guess at −d log(bits) / d log(multiplier), if it is not the usual one."""
    relaxed: np.ndarray | None = None
    trace: tuple[TraceRow, ...] = ()

    @abstractmethod
    def draft(self, multiplier: float) -> Draft | None:
        """Lower distortion + ``multiplier`` × bits. Return None if that gives nothing new."""

    def last_resort(self) -> Candidate | None:
        """Return a file that meets the target where no draft did, however poorly."""
        return None


class Route(Protocol):
    """Importing a route loads no kernel, so that a picture pays only for the routes it suits."""

    def suits(self, job: Job) -> bool:
        """Tell whether the options allow this route, and the picture is worth trying on it."""

    def start(self, job: Job, target: Target) -> Search:
        """Do the work that no multiplier changes."""
