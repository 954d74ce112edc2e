"""The ways to make a file. Each is a module with the two functions of ``Route``."""

from typing import Protocol

from inpaintcodec.encoder.candidate import Candidate
from inpaintcodec.encoder.job import Job
from inpaintcodec.encoder.targets import Target


class Route(Protocol):
    """Importing a route loads no kernel, so that a picture pays only for the routes it suits."""

    def suits(self, job: Job) -> bool:
        """Tell whether the options allow this route, and the picture is worth trying on it."""

    def encode(self, job: Job, target: Target, most_bytes: float = ...) -> Candidate | None:
        """Return a file that meets ``target``. It may give up on one beyond ``most_bytes``."""
