"""What a case is: a job, its peer, a target, and what it means that the two agree."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from .. import measure
from ..inputs import query
from ..measure import Measurement

FOLDER = Path(__file__).resolve().parent.parent
"""That of the benchmarks, with the scripts of the peers."""

Answer = Mapping[str, Any]
Check = tuple[bool, str]


def near(what: str, ours: float, peer: float, tolerance: float = 0.0) -> Check:
    same = abs(ours - peer) <= tolerance * abs(peer)
    return same, f"{what} {ours:,.10g} and {peer:,.10g}, to within {tolerance:.2g}"


class Case:
    """Each method runs in a process of its own, so they share only files."""

    algorithm: ClassVar[str] = ""
    """If that is not the case's name."""
    title: ClassVar[str]
    peer_title: ClassVar[str]
    target: ClassVar[float]
    """How many times as quick as the peer."""
    most_mb: ClassVar[float] = math.inf

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.our_file, self.peer_file = folder / "ours.gpkg", folder / "peer.gpkg"

    def prepare(self) -> None:
        """Make the inputs."""
        self.parameters()

    def parameters(self) -> dict[str, Any]:
        return {}

    def ours(self) -> Measurement:
        self.our_file.unlink(missing_ok=True)
        name = self.algorithm or type(self).__name__.lower()
        return measure.algorithm(name, {"OUTPUT": self.our_file, **self.parameters()})

    def peer(self) -> Measurement:
        raise NotImplementedError

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        raise NotImplementedError

    def native(self, name: str, **parameters: Any) -> Measurement:
        self.peer_file.unlink(missing_ok=True)
        return measure.algorithm(f"native:{name}", {"OUTPUT": self.peer_file, **parameters})

    def both(self, selection: str, rest: str = "") -> list[Any]:
        return [query(file, selection, rest) for file in (self.our_file, self.peer_file)]
