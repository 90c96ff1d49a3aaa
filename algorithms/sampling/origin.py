"""The evidence that a sample came from the frame, area or map at hand."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from qgis.core import QgsCoordinateReferenceSystem

from ..deferred import convert, core, jobs, np, reading

if TYPE_CHECKING:
    from ...core.arrays import Bools, Floats, Geometries, Ints
    from ...core.design import Design
    from ...core.labels import Groups
    from ...core.progress import Progress

# Another CRS, or the six digits of a spreadsheet, change a size by less than this share.
_SIZE_TOLERANCE = 1e-5
_PLACE_TOLERANCE_M = 1.0
_DEGREE_M = 111_320


class Origin:
    """`sample` holds the design columns, and `population` is the title of what is drawn from."""

    def __init__(self, job: jobs.Job, sample: reading.Table, population: str) -> None:
        self._job, self._sample, self._population = job, sample, population
        self.rounding_m = _PLACE_TOLERANCE_M
        """How far a row's recorded place may be from its true one."""
        self.is_placed = False
        """Whether every row was found where it was drawn."""
        self._lon_lat: Floats | None = None
        with suppress(core.QuadratError):
            columns = [core.values.to_numbers(sample.values(name)) for name in ("q_lon", "q_lat")]
            self._lon_lat = degrees = np.column_stack(columns)
            decimals = (d for d in range(2, 7) if np.allclose(degrees, degrees.round(d), 0, 1e-10))
            self.rounding_m += _DEGREE_M * 10.0 ** -next(decimals, 7)

    @property
    def is_declared(self) -> bool:
        return not self._sample.layer.find_field("q_seed")

    def refusal(self, reason: str) -> core.QuadratError:
        return core.QuadratError(
            f"{self._sample.layer.title} was not drawn from {self._population} as it is used "
            f"here: {reason} Give the input, strata and other settings of the first draw, or draw "
            "a new sample."
        )

    def refuse_rows(self, wrong: Bools, fault: str) -> None:
        if wrong.any():
            rows = core.values.name_rows(np.flatnonzero(wrong), self._sample.name_row)
            raise self.refusal(f"for {rows}, {fault}.")

    def check_sizes(self, old: Design, sizes: Floats | Ints, measure: core.design.Measure) -> None:
        if old.measure is not measure:
            raise self.refusal(f"its weights count {old.measure.value}, and not {measure.value}.")
        tolerance = 0 if measure is core.design.Measure.UNITS else _SIZE_TOLERANCE
        for stratum in np.flatnonzero(~np.isclose(old.strata.size, sizes, tolerance, 0)):
            now = core.design.rows.describe_size(sizes[stratum], measure)
            raise self.refusal(
                f"it came from {old.describe_stratum(stratum)}, which has {now} now."
            )

    def check_weights(self, old: Design, new: Design) -> None:
        """In a single draw, each earlier row must have the chance that it had."""
        before, now = (d.weight * d.strata.drawn[d.stratum] for d in (old, new))
        differs = ~np.isclose(before, now[: len(old)], _SIZE_TOLERANCE, 0)
        self.refuse_rows(differs, "the chance of being drawn was another")

    def check_column(self, name: str, now: Floats, fault: str) -> None:
        """If the sample has it."""
        if self._sample.layer.find_field(name):
            stored = np.full(len(self._sample), np.nan)
            with suppress(core.QuadratError):
                stored = core.values.to_numbers(self._sample.values(name))
            differs = ~np.isclose(stored, now[: len(stored)], _SIZE_TOLERANCE, 0)
            self.refuse_rows(differs & ~np.isnan(stored), fault)

    def unit_numbers(self) -> Ints:
        try:
            return self._sample.numbers("q_unit", complete=True).astype(np.int64)
        except core.QuadratError:
            raise self.refusal("its q_unit does not hold the numbers of units.") from None

    def units_in(self, frame: reading.Table, strata: Groups, old: Design) -> Ints:
        """The frame's row for each of the sample's."""
        layer, ids, wanted = self._sample.layer, reading.unit_ids(frame), self.unit_numbers()
        if self.is_declared and not (layer.find_field("unit_id") and ids is not frame.fids):
            raise core.QuadratError(
                f"{layer.title} was not drawn by Quadrat, so it is unknown which units of "
                f"{frame.layer.title} it holds. Give both a field unit_id that numbers the units, "
                "and run 'Declare design' again."
            )
        order = np.argsort(ids)
        rows = order[np.minimum(np.searchsorted(ids[order], wanted), len(ids) - 1)]
        self.refuse_rows(ids[rows] != wanted, "the frame has no unit with that q_unit")
        self.refuse_rows(strata.codes[rows] != old.stratum, "the unit is in another stratum")
        if not old.kind.with_replacement:
            self.refuse_repeats(rows)
        return rows

    def refuse_repeats(self, units: Ints) -> None:
        _, unit, counts = np.unique(units, return_inverse=True, return_counts=True)
        self.refuse_rows(counts[unit] > 1, "q_unit is that of another row")

    def _places(self, crs: QgsCoordinateReferenceSystem, progress: Progress) -> list[Floats]:
        """Where the rows may have been drawn, best first: a crew can move a geometry."""
        layer, context, found = self._sample.layer, self._job.context, []
        if self._lon_lat is not None and convert.is_defined(crs):
            found.append((self._lon_lat, QgsCoordinateReferenceSystem("EPSG:4326")))
            if crs.isGeographic():
                found.append((np.add(self._lon_lat, (360, 0)), found[0][1]))
        if layer.has_geometry:
            centres = reading.central_points(self._sample, np.arange(len(self._sample)), progress)
            both_known = convert.is_defined(layer.crs) and convert.is_defined(crs)
            found.append((reading.centroids(centres), layer.crs if both_known else crs))
        places = []
        for xy, own in found:
            known, moved = np.isfinite(xy).all(axis=1), np.full(xy.shape, np.nan)
            moved[known] = convert.reproject_xy(xy[known], own, crs, context)
            places.append(moved)
        return places

    def _placed_on(
        self,
        places: list[Floats],
        shapes: Geometries,
        which: Ints,
        crs: QgsCoordinateReferenceSystem,
    ) -> Floats:
        """Each row's first place that is on ``shapes[which]``; NaN if none is."""
        if convert.is_defined(crs):
            reach = core.geometry.geodesy.axes(convert.crs_text(crs)).length(self.rounding_m)
        else:
            reach = 1e-7 * np.nanmax(np.abs(places[0]))
        found = np.full(places[0].shape, np.nan)
        for xy in places:
            rows = np.flatnonzero(np.isnan(found[:, 0]) & np.isfinite(xy).all(axis=1))
            rows = rows[core.geometry.points.are_near(xy[rows], shapes, which[rows], reach)]
            found[rows] = xy[rows]
        return found

    def require_on(
        self, shapes: Geometries, which: Ints, crs: QgsCoordinateReferenceSystem, fault: str
    ) -> Floats:
        if not (places := self._places(crs, self._job.check_cancelled)):
            raise core.QuadratError(
                f"{self._sample.layer.title} has neither geometries nor q_lat and q_lon, so its "
                "sites cannot be placed. Use the layer as it was drawn, with the data joined to it."
            )
        found = self._placed_on(places, shapes, which, crs)
        self.refuse_rows(np.isnan(found[:, 0]), fault)
        self.is_placed = True
        return found

    def check_units_unmoved(
        self, frame: reading.Table, rows: Ints, progress: Progress, *, at_centres: bool
    ) -> None:
        """As far as both have positions. `rows` are the sample's units."""
        part, crs = core.progress.part, frame.layer.crs
        shapes = reading.geometries_of(frame, rows, part(progress, 0, 0.3))
        # Units without a geometry can be drawn too.
        has_shape, each = np.isfinite(reading.centroids(shapes)[:, 0]), np.arange(len(rows))
        if not (places := self._places(crs, part(progress, 0.3, 0.4))) or not has_shape.any():
            return
        progress(0.4)
        moved = np.isnan(self._placed_on(places, shapes, each, crs)[:, 0]) & has_shape
        if at_centres and not self.is_declared:
            centres = reading.central_points(frame, rows, part(progress, 0.5, 0.9))
            off = np.isnan(self._placed_on(places, centres, each, crs)[:, 0]) & has_shape
            if off.mean() > 0.5:
                moved = off
        self.refuse_rows(moved, "the unit with that q_unit lies elsewhere")
        self.is_placed = True
