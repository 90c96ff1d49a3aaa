"""Which output gets which style and name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from .. import field_roles
from ..deferred import core
from ..job import Job
from ..parameters import tr
from . import colours, labelling, maps, sample_form, symbols, tables

_KINDS = {
    ("createframe", "OUTPUT"): "frame",
    ("createtwostageframe", "OUTPUT"): "psus",
    ("createtwostageframe", "OUTPUT_SSU"): "frame",
    ("addcover", "OUTPUT"): "cover",
    ("addrastermean", "OUTPUT"): "mean",
    ("simulatefield", "OUTPUT"): "simulated",
    ("accesscost", "OUTPUT"): "cost",
    ("accesscost", "OUTPUT_RASTER"): "cost",
    ("stratify", "OUTPUT"): "strata",
    ("compactstrata", "OUTPUT"): "strata",
    ("drawtwostage", "OUTPUT_PSU"): "drawn psus",
    ("estimatesmallareas", "OUTPUT_AREAS"): "small areas",
    ("preparelabels", "OUTPUT"): "labels",
    ("mergelabels", "OUTPUT_DISPUTED"): "labels",
    ("exampledata", "BOUNDARY"): "boundary",
    ("exampledata", "LAKES"): "water",
    ("exampledata", "ROADS"): "roads",
    ("exampledata", "BASE"): "base",
    ("exampledata", "CROP_MAP"): "land cover",
    ("exampledata", "TRUE_COVER"): "land cover",
    ("exampledata", "DEM"): "elevation",
    ("exampledata", "SOIL_MAP"): "carbon",
    ("exampledata", "TRUE_CARBON"): "carbon",
    ("exampledata", "TRUE_TIMBER"): "trees",
    ("exampledata", "CANOPY"): "trees",
    ("exampledata", "DISTRICTS"): "psus",
}
_RAMPS = {
    "cost": colours.HEAT,
    "carbon": colours.BROWNS,
    "elevation": colours.GREYS,
    "trees": colours.GREENS,
}
_OUTLINES = {
    "frame": (colours.SLATE, 0.1),
    "psus": (colours.BLUE, 0.35),
    "boundary": (colours.INK, 0.6),
    "roads": (colours.INK, 0.35),
}
_SUBJECTS = ("FIELDS", "FIELD", "OBSERVED_FIELD", "REFERENCE_FIELD")


@dataclass(frozen=True)
class Look:
    """Plain values only: it is made in the algorithm's thread and used in the main one."""

    kind: str
    field: str = ""
    legend: Mapping[int, tuple[str, str]] | None = None

    @property
    def see_through(self) -> bool:
        return self.kind in (*_OUTLINES, "drawn psus")

    def apply(self, layer: QgsMapLayer) -> None:
        if isinstance(layer, QgsRasterLayer):
            if self.kind in _RAMPS:
                maps.surface(layer, _RAMPS[self.kind], layer.bandCount())
            elif self.kind == "land cover":
                maps.named_classes(layer, core.example.CLASSES)
            elif self.legend:
                maps.coloured_classes(layer, self.legend)
            return
        if self.kind == "labels":
            labelling.apply(layer)
            return
        if is_sample(layer):
            sample_form.apply(layer)
        elif self.kind in ("results", "small areas"):
            tables.results(layer)
        if self.kind == "strata" and not field_roles.is_named_as_strata(self.field):
            alias = field_roles.STRATA_ALIAS.format(self.field)
            layer.setFieldAlias(layer.fields().lookupField(self.field), alias)
        if layer.isSpatial():
            self._draw(layer)

    def _draw(self, layer: QgsVectorLayer) -> None:
        if self.kind == "strata":
            maps.strata(layer, self.field)
        elif self.kind == "drawn psus":
            maps.drawn_psus(layer)
        elif is_sample(layer):
            maps.sample(layer, self.legend or {})
        elif self.kind == "cost":
            maps.amounts(layer, "cost", colours.HEAT, tr("min"), tr("Unreachable"))
        elif self.kind == "mean":
            maps.amounts(layer, self.field, colours.VIRIDIS, "", tr("No data"))
        elif self.kind == "simulated":
            maps.amounts(layer, "sim_1", colours.VIRIDIS, "", "")
        elif self.kind == "cover":
            maps.amounts(layer, "cover_pct", colours.GREENS, "%", tr("No area"))
        elif self.kind == "small areas":
            maps.amounts(layer, "mean", colours.VIRIDIS, "", "", symbols.area)
        elif self.kind in _OUTLINES:
            maps.outlines(layer, *_OUTLINES[self.kind])
        elif self.kind == "water":
            maps.plain(layer, colours.WATER, symbols.unit)
        elif self.kind == "base":
            maps.plain(layer, colours.INK)


def is_sample(layer: QgsVectorLayer) -> bool:
    return layer.fields().lookupField("q_design") >= 0


def look_of(job: Job, output: str) -> Look:
    """Outputs that are not listed are samples, told by their columns, or tables of results."""
    kind = _KINDS.get((job.algorithm.name(), output), "results")
    field = job.text("FIELD_NAME").strip() if kind in ("strata", "mean") else ""
    return Look(kind, field, job.legend if output == "OUTPUT" else None)


def detail(job: Job, output: str, results: dict[str, Any]) -> str:
    """What tells this run's layer from the last one's, for its name."""
    algorithm = job.algorithm
    if algorithm.name() == "createframe":
        return f"{job.number('CELL_SIZE'):g}" + ("′" if job.number("UNITS") else " m")
    if algorithm.name() == "createtwostageframe":
        return f"{job.number('PSU_SIZE' if output == 'OUTPUT' else 'SSU_SIZE'):g} m"
    if results.get("SITES_PER_TIME") is not None:
        return f"n = {results['SITES_PER_TIME']:.0f} " + tr("per time")
    if output == "OUTPUT" and results.get("SAMPLE_SIZE") is not None:
        return f"n = {results['SAMPLE_SIZE']}"
    for name in _SUBJECTS:
        parameter = algorithm.parameterDefinition(name)
        if parameter and parameter.type() == "field" and job.given(name):
            fields = job.texts(name) if name == "FIELDS" else [job.text(name)]
            return ", ".join(fields[:2]) + (", …" if fields[2:] else "")
    return ""
