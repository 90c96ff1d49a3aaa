"""Where `drawtwostage` gets its SSUs: from a layer of them, or by cutting the drawn PSUs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..deferred import convert, core, jobs, np, reading
from . import placement, sizes

if TYPE_CHECKING:
    from qgis.core import QgsCoordinateReferenceSystem

    from ...core.arrays import Bools, Floats, Geometries, Ints
    from ...core.progress import Progress


@dataclass(frozen=True, eq=False)
class Drawn:
    """The drawn SSUs, one entry per row."""

    unit: Ints
    outside: Bools
    rows: Ints | None = None
    """Their places in the layer of SSUs, if there is one."""
    shapes: Geometries | None = None
    """Their valid polygons, if those were cut or asked for."""
    columns: dict[str, Any] | None = None


class LayerOfSsus:
    def __init__(self, job: jobs.Job, psu_layer: reading.Layer, with_polygons: bool) -> None:
        layer = job.layer("SSU")
        self.crs: QgsCoordinateReferenceSystem = layer.crs
        id_field = job.text("PSU_ID_FIELD") or "unit_id"
        key_field = job.text("SSU_PSU_FIELD") or "psu_id"
        for owner, field, name in (
            (psu_layer, id_field, "PSU_ID_FIELD"),
            (layer, key_field, "SSU_PSU_FIELD"),
        ):
            if not owner.find_field(field):
                raise core.QuadratError(
                    f"{owner.title} has no field '{field}'. Choose the key as {job.label(name)}."
                )
        fields = [id_field, *placement.id_and_area_fields(psu_layer), *sizes.fields(job)]
        self.psus = psu_layer.read(fields, progress=job.progress(0, 10))
        read = layer.read_polygons if with_polygons else layer.read
        fields = [key_field, *placement.id_and_area_fields(layer)]
        self.table = read(fields, progress=job.progress(10, 60))
        self._psu = self._match(id_field, key_field)
        self.counts: Ints = np.bincount(self._psu, minlength=len(self.psus))

    def _match(self, id_field: str, key_field: str) -> Ints:
        ids = self.psus.groups(id_field, complete=True)
        if ids.repeated:
            repeated = core.errors.quoted(ids.repeated)
            raise core.QuadratError(
                f"In field '{id_field}' of {self.psus.layer.title}, {repeated} occurs more than "
                "once. Each PSU needs an id of its own."
            )
        keys = core.labels.group(self.table.values(key_field))
        places = core.labels.match(keys.labels, ids.labels)
        code = np.array([-1 if place is None else place for place in places])[keys.codes]
        if len(orphans := np.flatnonzero(code < 0)):
            unknown = core.errors.quoted(
                k for k, place in zip(keys.labels, places) if place is None
            )
            raise core.QuadratError(
                f"In {self.table.layer.title}, there is no PSU for "
                f"{core.values.name_rows(orphans, self.table.name_row)}: {key_field} {unknown} is "
                f"no {id_field} of {self.psus.layer.title}. "
                "Correct the keys, or filter both layers alike."
            )
        return np.argsort(ids.codes)[code]

    def areas_by_psu(self, progress: Progress) -> Floats:
        crs = self.table.layer.require_crs()
        areas = core.geometry.geodesy.true_areas(self.table.geometries, crs, progress)
        with self.table.layer.about():
            core.sampling.within.refuse_without_area(areas, self.table.name_row)
        return core.arrays.group_sums(areas, self._psu, len(self.psus))

    def area_columns(self, drawn: Drawn, area: Any, progress: Progress) -> dict[str, Floats]:
        """The area of each drawn SSU and of all, as far as they lie in the study `area`."""
        table = self.table
        if area is None or reading.stated_areas(table) is not None:
            return placement.area_columns(table, np.asarray(drawn.rows), progress)
        shapes = core.geometry.polygons.repair(reading.geometries_of(table, np.arange(len(table))))
        areas = core.frames.nested.areas_inside(
            shapes[0], area, convert.crs_text(self.crs), progress
        )
        return placement.recorded(areas[drawn.rows], float(areas.sum()))

    def take(self, sample: core.sampling.TwoStageSample, area: Any) -> Drawn:
        rows = sample.index(self._psu)
        outside = placement.stated_areas(self.table)[rows] == 0
        shapes = None
        if len(self.table.geometries) or (area is not None and self.table.layer.has_polygons):
            shapes = self.table.layer.repaired(
                reading.geometries_of(self.table, rows), lambda row: self.table.name_row(rows[row])
            )
            if area is not None:
                outside |= (
                    core.frames.nested.areas_inside(shapes, area, convert.crs_text(self.crs)) == 0
                )
        return Drawn(reading.unit_ids(self.table)[rows], outside, rows, shapes)


class CutPsus:
    def __init__(self, job: jobs.Job, psu_layer: reading.Layer) -> None:
        job.ignore(["PSU_ID_FIELD", "SSU_PSU_FIELD"], "without a layer of SSUs")
        fields = [*placement.id_and_area_fields(psu_layer), *sizes.fields(job)]
        self.psus = psu_layer.read_polygons(fields, progress=job.progress(0, 30))
        shapes, size, own = self.psus.geometries, job.number("SSU_SIZE"), psu_layer.require_crs()
        with psu_layer.about():
            plane, origin = core.frames.nested.plane_and_origin(shapes, own, size)
            self.crs: QgsCoordinateReferenceSystem = convert.crs_from_text(plane, psu_layer.crs)
            shapes = convert.reproject(
                shapes, psu_layer.crs, self.crs, job.context, job.progress(30, 45)
            )
            self._subunits = core.frames.Subunits(shapes, plane, size, origin)
        self.counts: Ints = self._subunits.counts(job.progress(45, 60))

    def areas_by_psu(self, progress: Progress) -> Floats:
        return core.geometry.geodesy.true_areas(
            self._subunits.psus, convert.crs_text(self.crs), progress
        )

    def area_columns(self, drawn: Drawn, area: Any, progress: Progress) -> dict[str, Floats]:
        """The area of each drawn SSU and of all, as far as they lie in the study `area`."""
        psus, crs = self._subunits.psus, convert.crs_text(self.crs)
        frame_m2 = float(core.frames.nested.areas_inside(psus, area, crs, progress).sum())
        return placement.recorded((drawn.columns or {})["area_m2"], frame_m2)

    def check_drawn(self, job: jobs.Job, drawn: Ints, area: Any) -> None:
        """Warn if the drawn PSUs overlap others, or were not made for this study area."""
        placement.warn_of_overlap(job, self.psus, drawn, job.check_cancelled)
        if area is not None:
            shapes, crs = self._subunits.psus[drawn], convert.crs_text(self.crs)
            inside = core.frames.nested.areas_inside(shapes, area, crs)
            stated = placement.stated_areas(self.psus)[drawn]
            if len(differ := np.unique(drawn[np.abs(inside - stated) > 0.01 * stated])):
                job.warn(
                    f"The study area does not match area_m2 of {self.psus.layer.title} in "
                    f"{core.values.name_rows(differ, self.psus.name_row)}. Give the area and the "
                    "exclusions that the PSUs were made with."
                )

    def take(self, sample: core.sampling.TwoStageSample, area: Any) -> Drawn:
        shapes = self._subunits.cut(sample.psu, sample.ssu)
        inside_m2 = core.frames.nested.areas_inside(shapes, area, convert.crs_text(self.crs))
        # The same numbers as a full frame of SSUs would have.
        unit = (np.cumsum(self.counts) - self.counts)[sample.psu] + sample.ssu + 1
        columns = {
            "unit_id": unit,
            "psu_id": reading.unit_ids(self.psus)[sample.psu],
            "area_m2": inside_m2,
        }
        return Drawn(unit, inside_m2 == 0, None, shapes, columns)
