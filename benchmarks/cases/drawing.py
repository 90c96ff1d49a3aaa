"""Drawing samples, once and over and over."""

from __future__ import annotations

from typing import Any

import shapely
from osgeo import gdal
from qgis.core import Qgis

from ...core import planning
from .. import inputs, measure
from ..inputs import SOUTH_AMERICA, csv_rows, query
from ..measure import Measurement, measured
from .case import Answer, Case, Check, near


class DrawSample(Case):
    title = "balanced, 1,000 of 1 million"
    peer_title = "R: `st_read`, `UPpivotal`"
    target = 3

    def parameters(self) -> dict[str, Any]:
        return {"INPUT": inputs.frame(self.folder, 1_000_000), "METHOD": 3, "SIZE": 1000, "SEED": 1}

    def peer(self) -> Measurement:
        return measure.r_script("pivotal.R", self.parameters()["INPUT"], 1000)

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        selection = "count(DISTINCT unit_id), sum(q_weight), avg(row), avg(col)"
        drawn, units, row, col = query(self.our_file, selection)[:, 0]
        # Four standard errors of a simple random sample.
        return [
            near("units drawn", drawn, peer["drawn"]),
            near("units stood for", units, peer["units"], 1e-9),
            near("mean row", row, peer["row"], 0.065),
            near("mean column", col, peer["col"], 0.065),
        ]


class DrawPoints(Case):
    title = "100,000 in Poland"
    peer_title = "`native:randompointsinpolygons`"
    target = 1.5 if Qgis.QGIS_VERSION_INT >= 34400 else 2

    def parameters(self) -> dict[str, Any]:
        return {"INPUT": inputs.country(self.folder), "SIZE": 100_000, "SEED": 1}

    def peer(self) -> Measurement:
        options = {"POINTS_NUMBER": 100_000, "MAX_TRIES_PER_POINT": 100, "SEED": 1}
        # With them, every point has the same fid, which a GeoPackage refuses.
        options["INCLUDE_POLYGON_ATTRIBUTES"] = False
        return self.native("randompointsinpolygons", INPUT=inputs.country(self.folder), **options)

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        from scipy.stats import ks_2samp

        area, xy = (
            inputs.shape_of(inputs.country(self.folder)),
            self.both("ST_MinX(geom), ST_MinY(geom)"),
        )
        shapely.prepare(area)
        inside = [shapely.intersects(area, shapely.points(*side)).sum() for side in xy]
        p = min(ks_2samp(*axis).pvalue for axis in zip(*xy))
        return [
            near("points inside", *inside),
            (p > 0.001, f"x and y have the same distribution (Kolmogorov-Smirnov p = {p:.2g})"),
        ]


class DrawFromRaster(Case):
    title = "1,000 of 40,000 × 40,000 pixels"
    peer_title = "a GDAL histogram"
    target = 1 / 1.2
    most_mb = 1000

    def parameters(self) -> dict[str, Any]:
        raster, table = inputs.classes(self.folder, 40_000, 8), self.folder / "classes.csv"
        return {"INPUT": raster, "SIZE": 1000, "SEED": 1, "OUTPUT_TABLE": table}

    def peer(self) -> Measurement:
        path = str(self.parameters()["INPUT"])
        with measured() as found:
            raster = gdal.Open(path)
            found.answer["pixels"] = raster.GetRasterBand(1).GetHistogram(approx_ok=False)
        return found

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        pixels = [int(row["pixels"]) for row in csv_rows(self.folder / "classes.csv")]
        same = pixels == [count for count in peer["pixels"] if count]
        return [(same, f"the pixel counts of all {len(pixels)} classes")]


class DrawTwoStage(Case):
    title = "500 PSUs of 10 km, SSUs of 100 m, in Brazil (8.5 million km²)"
    peer_title = "the same in Bolivia (1.1 million km²)"
    # No slower than in proportion to the PSUs, in far less memory than 850 million SSUs need.
    target = 1.1 / 8.5
    most_mb = 1000

    def parameters(self, name: str = "Brazil") -> dict[str, Any]:
        options = {"SIZE": 500, "SSU_PER_PSU": 5, "SSU_SIZE": 100, "SEED": 1}
        return {"INPUT": inputs.psus(self.folder, name, SOUTH_AMERICA), **options}

    def prepare(self) -> None:
        for name in ("Brazil", "Bolivia"):
            self.parameters(name)

    def peer(self) -> Measurement:
        self.peer_file.unlink(missing_ok=True)
        parameters = {"OUTPUT": self.peer_file, **self.parameters("Bolivia")}
        return measure.algorithm("drawtwostage", parameters)

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        checks = [near("PSUs", ours["PSU_COUNT"], peer["PSU_COUNT"])]
        for name, estimate in zip(("Brazil", "Bolivia"), self.both("sum(q_weight * area_m2)")):
            area = inputs.shape_of(inputs.country(self.folder, name, SOUTH_AMERICA)).area
            checks.append(near(f"estimated and true m² of {name}", estimate[0, 0], area, 0.03))
        return checks


class CompareDesigns(Case):
    title = "2,000 stratified repeats on Voorst, with three allocations and simple sampling"
    peer_title = "R: `strata` and `survey`, one allocation"
    target = 50

    def parameters(self) -> dict[str, Any]:
        options = {
            "FIELD": "z",
            "SIZE": 40,
            "STRATA_FIELDS": ["stratum"],
            "DESIGNS": [1],
            "SEED": 1,
        }
        return {
            "INPUT": inputs.voorst(self.folder),
            "OUTPUT": self.folder / "designs.csv",
            **options,
        }

    def peer(self) -> Measurement:
        path = inputs.voorst(self.folder)
        plan = planning.allocate(
            [row["stratum"] for row in csv_rows(path)], 40, method="proportional"
        )
        return measure.r_script("repeats.R", path, ",".join(map(str, plan.sizes.values())), 2000)

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        (row,) = (
            r for r in csv_rows(self.folder / "designs.csv") if r["allocation"] == "proportional"
        )
        variance, ratio, coverage = (float(row[k]) for k in ("variance", "var_ratio", "coverage"))
        # About four standard errors of the difference between two simulations.
        return [
            near("variance", variance, peer["variance"], 0.18),
            near("mean estimated variance", variance * ratio, peer["estimated"], 0.05),
            near("coverage", coverage, peer["coverage"], 0.03),
        ]
