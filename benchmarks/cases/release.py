"""Quadrat's first release as a peer."""

from __future__ import annotations

import json
import shutil
import sys
from pathlib import Path
from typing import Any, ClassVar

from .. import measure
from ..measure import Measurement
from .case import FOLDER

_RELEASE = "2a6ae46"


class BesideRelease:
    """The first release comes from the checkout's history."""

    folder: Path
    peer_file: Path
    algorithm: ClassVar[str]
    peer_title = "the first release"

    def parameters(self) -> dict[str, Any]:
        raise NotImplementedError

    def prepare(self) -> None:
        self.parameters()
        archive = self.folder / "release.zip"
        measure.output_of("git", "-C", FOLDER.parent, "archive", "-o", archive, _RELEASE)
        shutil.unpack_archive(archive, self.folder / "release" / "quadrat")

    def peer(self) -> Measurement:
        self.peer_file.unlink(missing_ok=True)
        given = json.dumps({"OUTPUT": self.peer_file, **self.parameters()}, default=str)
        python = ("env", f"PYTHONPATH={self.folder / 'release'}", sys.executable)
        return measure.self_timed(*python, FOLDER / "release_peer.py", self.algorithm, given)
