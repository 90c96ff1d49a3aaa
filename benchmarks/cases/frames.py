"""Making a frame, and adding a column to it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr

from ...core.arrays import Floats
from .. import inputs, measure
from ..inputs import POLAND, query
from ..measure import Measurement, measured
from ..session import run
from .case import FOLDER, Answer, Case, Check, near
from .release import BesideRelease


class CreateFrame(Case):
    title = "1 million cells of Poland"
    peer_title = "`native:creategrid`, `native:clip`"
    target = 5

    def parameters(self) -> dict[str, Any]:
        size = inputs.cell_size(self.folder, 1_000_000)
        return {"INPUT": inputs.country(self.folder), "CELL_SIZE": size}

    def peer(self) -> Measurement:
        area, size = self.parameters().values()
        bounds = np.array(inputs.shape_of(area).bounds) / size
        west, south, east, north = np.append(np.floor(bounds[:2]), np.ceil(bounds[2:])) * size
        grid = {"EXTENT": f"{west},{east},{south},{north}", "HSPACING": size, "VSPACING": size}
        self.peer_file.unlink(missing_ok=True)
        measure.warm_up()
        with measured() as found:
            cells = run("native:creategrid", TYPE=2, CRS=POLAND, OUTPUT="memory:", **grid)
            run("native:clip", INPUT=cells["OUTPUT"], OVERLAY=area, OUTPUT=self.peer_file)
        return found

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        cells, areas = zip(*self.both("count(*), sum(ST_Area(geom))"))
        files = [ogr.Open(str(file)) for file in (self.our_file, self.peer_file)]
        indexed = all(file.GetLayer(0).TestCapability(ogr.OLCFastSpatialFilter) for file in files)
        return [
            near("cells", cells[0][0], cells[1][0]),
            near("m²", areas[0][0], areas[1][0], 1e-9),
            (indexed, "both have a spatial index"),
        ]


class AddCover(Case):
    title = "100,000 units on 56 million pixels"
    peer_title = "`native:zonalstatisticsfb`"
    target = 1

    def parameters(self) -> dict[str, Any]:
        frame, raster = inputs.frame(self.folder, 100_000), inputs.classes(self.folder, 7500, 2)
        return {"INPUT": frame, "RASTER": raster, "CLASSES": "1"}

    def peer(self) -> Measurement:
        frame, raster, _ = self.parameters().values()
        options = {"RASTER_BAND": 1, "COLUMN_PREFIX": "zonal_", "STATISTICS": [2]}
        return self.native("zonalstatisticsfb", INPUT=frame, INPUT_RASTER=raster, **options)

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        cover, area = query(self.our_file, "cover_pct / 100, area_m2", "ORDER BY unit_id")
        (zonal,) = query(self.peer_file, "zonal_mean", "ORDER BY unit_id")
        # The peer counts a cut pixel whole or not at all.
        gap = np.abs(cover - zonal).mean()
        return [
            near("m² covered", cover @ area, zonal @ area, 1e-3),
            (gap < 0.01, f"a unit's share differs by {gap:.4f} on average, under 0.01"),
        ]


class _BesideExactExtract:
    folder: Path
    peer_file: Path
    peer_title = "Python `exactextract`"
    target = 6.0

    def parameters(self) -> dict[str, Any]:
        raise NotImplementedError

    def prepare(self) -> None:
        self.parameters()
        packages = ("exactextract==0.3.0", "geopandas", "pyogrio", "rasterio")
        measure.environment(self.folder / "exactextract", *packages)

    def peer(self) -> Measurement:
        self.peer_file.unlink(missing_ok=True)
        python, given = self.folder / "exactextract/bin/python", self.parameters()
        files = given["INPUT"], given["RASTER"], self.peer_file
        # Its wheels bring their own GEOS.
        alone = ("env", "-u", "LD_PRELOAD", python, "-I")
        return measure.self_timed(*alone, FOLDER / "exactextract_peer.py", *files)

    def agrees(self, ours: Floats) -> list[Check]:
        (peer,) = query(self.peer_file, "mean", "ORDER BY unit_id")
        # The peer weighs a pixel by its area on the map, and not on the ground.
        gap = np.abs(ours - peer).max() / np.ptp(peer)
        return [(gap < 1e-5, f"no unit differs by over {gap:.1g} of the range, under 1e-05")]


class ExactCover(_BesideExactExtract, Case):
    algorithm = "addcover"
    title = "`addcover`, 100,000 units on 56 million pixels"

    def parameters(self) -> dict[str, Any]:
        return AddCover(self.folder).parameters()

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        return self.agrees(query(self.our_file, "cover_pct / 100", "ORDER BY unit_id")[0])


class AddRasterMean(_BesideExactExtract, Case):
    title = "100,000 units on 14 million heights"

    def parameters(self) -> dict[str, Any]:
        frame, raster = inputs.frame(self.folder, 100_000), inputs.hills(self.folder, 3750, 200)
        return {"INPUT": frame, "RASTER": raster}

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        return self.agrees(query(self.our_file, "mean", "ORDER BY unit_id")[0])


class PolygonCover(BesideRelease, Case):
    algorithm = "addcover"
    title = "`addcover`, 1 million units under 5,000 polygons"
    target = 2

    def parameters(self) -> dict[str, Any]:
        frame = inputs.frame(self.folder, 1_000_000)
        return {"INPUT": frame, "COVER": inputs.parcels(self.folder, 5000)}

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        gap = np.abs(np.subtract(*self.both("cover_m2", "ORDER BY fid"))).max()
        return [(gap < 1e-3, f"no unit's cover differs by over {gap:.1g} m², under 0.001")]
