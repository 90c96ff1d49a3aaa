"""One run of an algorithm: it joins the parameters to reading and writing."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
)

from ...core import QuadratError
from ...core.progress import Progress
from ..parameters import DECIMALS
from ..reading.layer import Layer
from ..reading.qgis_layer import QgisLayer
from ..reading.raster import Raster
from ..reading.snapshot import RasterSnapshot
from . import file_inputs
from .inputs import Inputs, Member
from .outputs import Outputs
from .settings import Settings


class Job(Settings):
    """Used in a `with` block, it discards any output that was not committed."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        inputs: Inputs | None = None,
    ) -> None:
        self._inputs = inputs or Inputs()
        super().__init__(algorithm, self._inputs.parameters or parameters, context, feedback)
        self._rasters: list[Raster] = []
        self._files: dict[str, Layer] = {}
        self.outputs = Outputs(self, self._inputs)

    def __enter__(self) -> Job:
        return self

    def __exit__(self, *_: object) -> None:
        self.outputs.close()
        self._close_inputs()
        # A reference cycle would keep the caller's layers alive past QGIS's exit, and crash it.
        del self.outputs

    def commit(self) -> dict[str, str]:
        """Put all outputs in place, and return what each is opened with."""
        self._close_inputs()
        return self.outputs.commit()

    def _close_inputs(self) -> None:
        # Open sources lock their files, and this object may outlive the run in a traceback.
        self._inputs.close()
        self._files.clear()
        while self._rasters:
            self._rasters.pop().close()

    def layer(self, name: str, progress: Progress | None = None) -> Layer:
        """`progress` is for a table file, which is read here, once in a run."""
        if name in self._files:
            return self._files[name]
        snapshot = self._inputs.vectors.get(name)
        as_in_qgis = None if snapshot is None else QgisLayer(snapshot, self.warn)
        step = progress or self.check_cancelled
        if (from_file := file_inputs.read(self, self._inputs, name, as_in_qgis, step)) is not None:
            self._files[name] = from_file
        layer = from_file or as_in_qgis
        if layer is None:
            raise QuadratError(
                f"{self.label(name)} cannot be opened as a layer. Check its path and format."
            )
        return self.prepared(layer)

    def origin(self, name: str) -> file_inputs.Origin | None:
        return file_inputs.origin_of(self, self._inputs, name)

    def prepared(self, layer: Layer) -> Layer:
        layer.decimal, layer.note = self.setting("DECIMAL", DECIMALS), self.info
        return layer

    def optional_layer(self, name: str) -> Layer | None:
        return self.layer(name) if self.given(name) else None

    def members(self, name: str) -> list[Member]:
        """The layers in a parameter that takes several, in its order."""
        return self._inputs.members.get(name, [])

    def raster_settings(self, name: str) -> RasterSnapshot:
        """For a raster that is passed on, and whose pixels are not read."""
        return self._inputs.rasters[name]

    def band(self, name: str = "BAND") -> int:
        return self.integer(name) if self.given(name) else 1

    def raster(self, name: str, band: int = 1) -> Raster:
        if (layer := self._inputs.rasters.get(name)) is None:
            raise QuadratError(
                f"{self.label(name)} cannot be opened as a raster. Check its path and format."
            )
        self._rasters.append(raster := Raster(layer, band, self.warn))
        return raster
