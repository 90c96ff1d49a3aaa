"""Strata, and the cost of access."""

from __future__ import annotations

import shutil
from typing import Any

import numpy as np
from osgeo import gdal

from ...core import strata
from .. import inputs, measure
from ..inputs import csv_rows
from ..measure import Measurement, measured
from .case import Answer, Case, Check, near
from .release import BesideRelease


class CompactStrata(BesideRelease, Case):
    algorithm = "compactstrata"
    title = "20 strata of 1 million units"
    target = 3

    def parameters(self) -> dict[str, Any]:
        return {"INPUT": inputs.frame(self.folder, 1_000_000), "STRATA": 20, "SEED": 1}

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        now, before = (found[0] for found in self.both("stratum", "ORDER BY fid"))
        return [
            (np.array_equal(now, before), f"the strata of all {len(before):,} units"),
            near("MSSD", ours["MSSD"], peer["MSSD"]),
        ]


class StratifyRaster(Case):
    title = "4 optimal strata of 20,000 × 20,000 pixels"
    peer_title = "`gdal_translate` with its defaults"
    target = 1 / 2
    most_mb = 1000

    def parameters(self) -> dict[str, Any]:
        return {
            "INPUT": inputs.hills(self.folder, 20_000, 20),
            "OUTPUT": self.folder / "strata.tif",
            "OUTPUT_TABLE": self.folder / "strata.csv",
        }

    def peer(self) -> Measurement:
        source, copy = self.parameters()["INPUT"], self.folder / "copy.tif"
        found = measure.command("gdal_translate", "-q", source, copy)
        copy.unlink()
        return found

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        rows, given = csv_rows(self.folder / "strata.csv"), self.parameters()
        pixels = [int(row["pixels"]) for row in rows]
        source, made = (gdal.Open(str(given[name])) for name in ("INPUT", "OUTPUT"))
        counts = made.GetRasterBand(1).GetHistogram(approx_ok=False)
        mean = float(np.average([float(row["mean"]) for row in rows], weights=pixels))
        return [
            (pixels == [count for count in counts if count], "the pixel counts of the strata"),
            near("the mean", mean, source.GetRasterBand(1).ComputeStatistics(False)[2], 1e-5),
        ]


class AccessCost(Case):
    title = "4 million cells, there and back"
    peer_title = "GRASS `r.walk -k`, one pass"
    target = 1
    most_mb = 4000

    def parameters(self) -> dict[str, Any]:
        # With its margin, the cost grid is 2,000 cells across.
        return {
            "INPUT": inputs.square(self.folder, 36_300, 10_000),
            "ROADS": inputs.roads(self.folder, 36_300, 2000),
            "DEM": inputs.hills(self.folder, 2000, 20),
            "RESOLUTION": 20,
            "SITE_MINUTES": 0,
            "OUTPUT_RASTER": self.folder / "our_cost.tif",
        }

    def peer(self) -> Measurement:
        given, location = self.parameters(), self.folder / "grass"
        shutil.rmtree(location, ignore_errors=True)
        measure.output_of("grass", "-e", "-c", given["DEM"], location)
        # Seconds per metre there and back at 4 km/h. Tobler's time is near linear in the climb.
        steps = f"""
            r.in.gdal -o input='{given["DEM"]}' output=dem
            v.in.ogr -o input='{given["ROADS"]}' output=lines
            v.to.rast input=lines output=roads use=val
            r.mapcalc 'friction = 0'
            TIMEFORMAT='%R %U %S'
            {{ time r.walk -k --quiet elevation=dem friction=friction start_raster=roads \
                output=cost walk_coeff=1.8,3.6,-3.6,-3.6 memory=3000; }} 2>&1
            r.out.gdal -c input=cost output='{self.folder}/peer_cost.tif' --overwrite
        """
        found = measure.command("grass", location / "PERMANENT", "--exec", "bash", "-ec", steps)
        wall, user, system = map(float, found.answer["printed"].split()[-3:])
        return Measurement(wall, user + system, found.peak_mb)

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        raster = gdal.Open(str(self.folder / "our_cost.tif"))
        west, size, _, north, _, _ = raster.GetGeoTransform()
        window = [west, north, west + size * raster.RasterXSize, north - size * raster.RasterYSize]
        cut = gdal.Translate("", str(self.folder / "peer_cost.tif"), format="MEM", projWin=window)
        minutes, walked = raster.ReadAsArray().ravel(), cut.ReadAsArray().ravel() / 60
        r = np.corrcoef(minutes, walked)[0, 1]
        # The two have other formulas for slopes, so they cannot be the same.
        return [
            near("mean minutes", minutes.mean(), walked.mean(), 0.05),
            (r > 0.995, f"the costs of the cells have a correlation of {r:.4f}"),
        ]


class Stratify(Case):
    title = "optimal, 1 million values, core"
    peer_title = "a stable `numpy.argsort`"
    target = 1 / 10

    def _values(self) -> Any:
        return np.random.default_rng(1).lognormal(size=1_000_000)

    def ours(self) -> Measurement:
        values = self._values()
        with measured() as found:
            found.answer["stratum"] = strata.stratify(values, 6).stratum
        return found

    def peer(self) -> Measurement:
        values = self._values()
        with measured() as found:
            found.answer["order"] = np.argsort(values, kind="stable")
        return found

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        steps = np.diff(ours["stratum"][peer["order"]])
        return [
            (steps[steps != 0].tolist() == [1] * 5, "the 6 strata are runs of the sorted order")
        ]
