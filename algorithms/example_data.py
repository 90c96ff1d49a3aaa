"""quadrat:exampledata"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
)

from .base import Algorithm
from .deferred import jobs, writing
from .parameters import Form, tr

PACKAGE = "simulated_county.gpkg"
RASTERS = {
    "TRUE_TIMBER": "True timber volume, m³/ha",
    "CANOPY": "Canopy height, m",
    "TRUE_CARBON": "True soil carbon, t/ha",
    "TRUE_COVER": "True land cover",
    "DEM": "Elevation, m",
    "SOIL_MAP": "Soil carbon map, t/ha",
    "CROP_MAP": "Crop map",
}
VECTORS = {
    "TRUTH": "True values",
    "DISTRICTS": "Districts",
    "BOUNDARY": "Boundary",
    "LAKES": "Lakes",
    "ROADS": "Roads",
    "BASE": "Base",
}

_NOTICE = "Simulated by Quadrat. This is no real place."


class ExampleData(Algorithm):
    ID = "exampledata"
    TITLE = "Create example data"
    GROUP = "start"
    TAGS = "tutorial,demo,simulated,county,practice"
    HELP = (
        "Creates a small simulated county to practise on. Its true values are known, so you can "
        "check your estimates.",
        "There are a boundary, districts, a lake, roads, a base town and elevation; maps of crops, "
        "soil carbon and canopy height, all with errors; the true land cover and timber volume, "
        "and the true carbon in five years. The table of true values gives their means and totals "
        "inside the boundary, and the errors of the crop and soil maps.",
    )
    NEXT = (
        "Next, run Create frame on the boundary with cells of 200 m, or try a whole survey with "
        "the model Soil grid."
    )

    def declare(self, form: Form) -> None:
        form.seed(default=1)
        form.add(QgsProcessingParameterFolderDestination, "OUTPUT", "Folder")
        for name, label in VECTORS.items():
            self.addOutput(QgsProcessingOutputVectorLayer(name, tr(label)))
        for name, label in RASTERS.items():
            self.addOutput(QgsProcessingOutputRasterLayer(name, tr(label)))

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        from ..core import example

        folder = Path(job.outputs.destination("OUTPUT").text)
        county = example.simulate(job.random(), job.progress(0, 70))
        forest = example.grow(county, job.results["SEED_USED"])
        layers = {**county.layers, **forest.layers}
        bands: dict[str, dict[str, Any]] = {
            "TRUE_CARBON": {str(year): stock for year, stock in county.true_carbon.items()},
            "TRUE_COVER": {"cover": county.true_cover},
            "DEM": {"elevation": county.elevation},
            "SOIL_MAP": {"carbon": county.soil_map},
            "CROP_MAP": {"cover": county.crop_map},
            "TRUE_TIMBER": {"volume": forest.true_volume},
            "CANOPY": {"height": forest.canopy},
        }
        files = {name: f"simulated_{name.lower()}.tif" for name in RASTERS}
        with job.outputs.aside("OUTPUT") as scratch:
            writing.write_geopackage(scratch / PACKAGE, layers, example.CRS, description=_NOTICE)
            for name, file in files.items():
                writing.write_raster(
                    scratch / file,
                    bands[name],
                    county.geotransform,
                    example.CRS,
                    description=_NOTICE,
                    classes=example.CLASSES if "cover" in bands[name] else None,
                )
                job.check_cancelled()

        sources = {name: str(folder / file) for name, file in files.items()}
        sources.update({name: f"{folder / PACKAGE}|layername={name.lower()}" for name in VECTORS})
        if project := job.context.project():
            for name, label in {**RASTERS, **VECTORS}.items():
                details = QgsProcessingContext.LayerDetails(
                    f"{tr(label)} (simulated)", project, name
                )
                details.forceName = True
                job.context.addLayerToLoadOnCompletion(sources[name], details)
        return sources
