"""An output layer written to a scratch folder, then opened again and counted."""

from __future__ import annotations

from typing import Any, Callable

from osgeo import gdal, ogr
from qgis.core import QgsDataSourceUri, QgsFeature, QgsProcessingContext, QgsVectorFileWriter
from qgis.PyQt import sip

from ...core import QuadratError
from ..convert.crs import is_defined
from ..convert.sql import quoted
from . import waypoints
from .csv_sink import CsvSink
from .dataset import Dataset
from .destination import Destination
from .drafts import Draft, Schema
from .failures import blamed_on, gdal_errors, require, secure
from .fields import spatialite_key
from .scratch import Scratch

# The files that QGIS writes in place of the one that was asked for.
_STAND_INS = (".tab", ".shp", ".dbf", ".json", ".geojson", ".kml", ".sqlite", ".gpkg")


class FileDraft(Draft):
    def __init__(
        self,
        destination: Destination,
        schema: Schema,
        scratch: Scratch,
        context: QgsProcessingContext,
        warn: Callable[[str], None],
    ) -> None:
        super().__init__(destination, schema)
        self.scratch, self.path = scratch, scratch.new / destination.file.name
        self._sink: Any = None
        self._convert: Callable[[QgsFeature], QgsFeature] | None = None
        self._has_crs = schema.has_geometry and is_defined(schema.crs)
        has_code = schema.crs.authid().startswith(("EPSG:", "OGC:"))
        if destination.driver in ("GeoJSON", "GML") and self._has_crs and not has_code:
            raise self._loses_crs()
        if destination.driver in waypoints.DRIVERS:
            schema, self._convert = waypoints.named(destination, schema, warn)
        with blamed_on(destination.title):
            self._sink = self._open(schema, context)

    @property
    def is_plain_geopackage(self) -> bool:
        return self.destination.driver == "GPKG" and not _has_gdal_options(self.destination)

    def add(self, feature: QgsFeature, row: int) -> None:
        self._add_to(self._sink, self._convert(feature) if self._convert else feature, row)

    def close_sink(self) -> None:
        """A sink writes the end of its file as it is destroyed, and tells nobody of a failure."""
        if self._sink is not None:
            with blamed_on(self.destination.title), gdal_errors():
                require(self._sink.flushBuffer(), self._sink.lastError())
                self._destroy_sink()

    def close(self, count: int) -> None:
        self.close_sink()
        with blamed_on(self.destination.title):
            secure(self.scratch.new)
            if not self.path.exists():
                written = {file.suffix.lower(): file for file in self.scratch.new.iterdir()}
                self.path = next((written[s] for s in _STAND_INS if s in written), self.path)
            self._read_back(count)

    def release(self) -> None:
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        self._destroy_sink()
        gdal.PopErrorHandler()

    def _destroy_sink(self) -> None:
        sink, self._sink = self._sink, None
        # A traceback can refer to it for long.
        if isinstance(sink, QgsVectorFileWriter):
            sip.delete(sink)

    def _open(self, schema: Schema, context: QgsProcessingContext) -> Any:
        destination, driver = self.destination, self.destination.driver
        if self.path.suffix.lower() == ".csv" and not _has_gdal_options(destination):
            return CsvSink(self.path, schema.fields)
        for_file = QgsVectorFileWriter.defaultDatasetOptions(driver)
        for_layer = QgsVectorFileWriter.defaultLayerOptions(driver)
        if driver == "GPX":
            for_file.append("GPX_USE_EXTENSIONS=YES")
        if destination.provider == "spatialite":
            address = QgsDataSourceUri(destination.uri)
            for_file.append("SPATIALITE=YES")
            for_layer += ["FORMAT=SPATIALITE", "LAUNDER=NO", "SPATIAL_INDEX=YES"]
            for_layer += [f"GEOMETRY_NAME={address.geometryColumn()}"]
            for_layer += [f"FID={spatialite_key(destination)}"]
        given = destination.options
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = driver
        options.layerName = destination.table if destination.holds_tables else ""
        options.fileEncoding = given.get("fileEncoding") or context.defaultEncoding() or "system"
        options.datasourceOptions = _last_of_each([*for_file, *given.get("datasourceOptions", ())])
        options.layerOptions = _last_of_each([*for_layer, *given.get("layerOptions", ())])
        sink = QgsVectorFileWriter.create(
            str(self.path), *schema, context.transformContext(), options
        )
        if problem := sink.errorMessage():
            sip.delete(sink)
            raise OSError(problem)
        return sink

    def _read_back(self, count: int) -> None:
        driver = gdal.GetDriverByName(self.destination.driver)
        if not count or driver.GetMetadataItem(gdal.DCAP_OPEN) != "YES":
            return
        with Dataset(self.path) as file, gdal_errors():
            layers = file.layers()
            require(bool(layers), "no table arrived in it")
            found = layers[0].GetFeatureCount()
            if file.driver == "GPKG":
                # GDAL has only looked that up.
                query = f"SELECT count(*) FROM {quoted(layers[0].GetName())}"  # nosec B608
                found = int(file.values(query)[0])
            require(found >= count, f"only {found:,} of its {count:,} rows arrived")
            # Some formats have their count in a header, which a file that was cut short has too.
            if file.driver in ("FlatGeobuf", "ESRI Shapefile"):
                layers[0].SetNextByIndex(count - 1)
                require(layers[0].GetNextFeature() is not None, "its last row did not arrive")
            has_shapes = layers[0].GetGeomType() != ogr.wkbNone and file.driver != "CSV"
            if self._has_crs and has_shapes and layers[0].GetSpatialRef() is None:
                raise self._loses_crs()

    def _loses_crs(self) -> QuadratError:
        return QuadratError(
            f"{self.destination.driver} cannot store the CRS of {self.destination.label}, which "
            "would then lie in the wrong place. Choose a GeoPackage."
        )


def _has_gdal_options(destination: Destination) -> bool:
    return any(map(destination.options.get, ("datasourceOptions", "layerOptions")))


def _last_of_each(options: list[str]) -> list[str]:
    """Without the empty ones: with `SRID=`, which QGIS 3.22 sets, SQLite loses the CRS."""
    pairs = (option.partition("=") for option in options)
    chosen = {name: value for name, _, value in pairs if value}
    return [f"{name}={value}" for name, value in chosen.items()]
