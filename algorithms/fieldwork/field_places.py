"""For `joinfielddata`: how far from its planned position each site was visited."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsCoordinateReferenceSystem

from ..deferred import convert, core, jobs, np, reading
from .field_ids import Matches

if TYPE_CHECKING:
    from ...core.arrays import Floats, Ints

OFFSET = "offset_m"

# A copy of the sample's own point lies no further off, whatever its format and CRS.
_UNMOVED_M = 1.0


def planned(job: jobs.Job, sample: reading.Table) -> Floats:
    """Longitude and latitude of each row; NaN where they are unknown."""
    layer = sample.layer
    if layer.find_field("q_lat") and layer.find_field("q_lon"):
        return core.fieldwork.places.degrees(sample.values("q_lon"), sample.values("q_lat"))
    return _of_geometry(job, sample)


def _of_geometry(job: jobs.Job, table: reading.Table) -> Floats:
    layer, found = table.layer, {}
    if layer.has_geometry:
        shapes = reading.geometries_of(table, np.arange(len(table)), job.check_cancelled)
        found = jobs.latitude_and_longitude(job, shapes, layer.crs)
    if not found:
        return np.full((len(table), 2), np.nan)
    return np.column_stack([found["q_lon"], found["q_lat"]])


def inside_own_unit(job: jobs.Job, sample: reading.Table, rows: Ints, points: Floats) -> Any:
    """Whether each point lies in the polygon of its row."""
    import shapely

    layer = sample.layer
    if not (len(rows) and layer.has_polygons and convert.crs.is_defined(layer.crs)):
        return np.zeros(len(rows), dtype=bool)
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    xy = convert.crs.reproject_xy(points, wgs84, layer.crs, job.context)
    units = core.geometry.polygons.repair(reading.geometries_of(sample, rows))[0]
    return shapely.intersects(units, shapely.points(np.nan_to_num(xy))) & ~np.isnan(xy[:, 0])


class Offsets:
    """The distance from each site's planned position to that in the field data."""

    def __init__(
        self, job: jobs.Job, sample: reading.Table, data: reading.Table, matches: Matches
    ) -> None:
        self._job, self._sample, self._data = job, sample, data
        sources = core.fieldwork.places.visited(data.columns)
        self.fields = core.fieldwork.places.position_fields(data.columns, sources)
        """Those of the data that describe a position, and so are never added up."""
        self._rows, self._metres = np.empty(0, dtype=int), np.empty(0)
        self._points, self._source = np.empty((0, 2)), ""
        self._is_copy = np.empty(0, dtype=bool)
        has_points = data.layer.has_points
        if matches.key == "q_bulk" or not (sources or has_points):
            return
        site = matches.sites
        plan = np.where(site[:, None] < 0, np.nan, planned(job, sample)[site])
        points = self._from_fields(sources, matches)
        is_geometry = np.isnan(points[:, 0]) & has_points
        if has_points:
            points[is_geometry] = _of_geometry(job, data)[is_geometry]
        metres = core.geometry.geodesy.distances(plan, points)
        if (site >= 0).any() and np.isnan(plan).all() and not np.isnan(points).all():
            job.info(f"There is no {OFFSET}, since {sample.layer.title} has no place on the map.")
        if has_points and not (self._source or convert.crs.is_defined(data.layer.crs)):
            job.warn(f"There is no {OFFSET}, since {data.layer.title} has no CRS. Assign it one.")
        is_copy = is_geometry & (metres <= _UNMOVED_M)
        # A copy of the sample has its points, which must not hide a position from elsewhere.
        if sources or sample.layer.find_field(OFFSET):
            metres[is_copy] = np.nan
        rows = core.fieldwork.places.middle_row(metres, site)
        self._rows, self._metres, self._points = site[rows], metres[rows], points[rows]
        self._is_copy = is_copy[rows]

    def _from_fields(self, sources: dict[tuple[str, ...], Floats], matches: Matches) -> Floats:
        sample, data = self._sample, self._data
        usable = [names for names, points in sources.items() if not np.isnan(points).all()]
        for names in sources:
            cells = data.values(names[0])
            has_more = [not core.values.is_missing(c) and not core.values.is_zero(c) for c in cells]
            if len(rows := np.flatnonzero(np.isnan(sources[names][:, 0]) & has_more)):
                self._job.warn(
                    f"In {data.layer.title}, {core.errors.quoted(names)} give no position in "
                    f"{core.values.name_rows(rows, data.name_both)}. For {OFFSET}, write latitude "
                    "and longitude in decimal degrees."
                )
        # The frame's own coordinates come back in an export of the sample.
        new = [names for names in usable if not matches.repeats_sample(sample, data, names[0])]
        for names in new or (usable if sample.layer.find_field(OFFSET) else []):
            self._source = core.errors.quoted(names)
            return sources[names]
        return np.full((len(data), 2), np.nan)

    @property
    def confirm_sites(self) -> bool:
        """Whether most positions lie at the sites that their rows were matched with."""
        return 2 * (self._metres <= self._job.number("TOLERANCE")).sum() > len(self._metres)

    def report(self, statuses: list[str | None]) -> tuple[dict[str, list[Any]], int]:
        """The sample's column, if there is anything to put there, and the count beyond tolerance.

        A site that has no status, and whose point was not touched, has not been visited.
        """
        job, sample, tolerance = self._job, self._sample, self._job.number("TOLERANCE")
        seen = np.array([statuses[row] is not None for row in self._rows], dtype=bool)
        seen |= ~self._is_copy
        rows, metres = self._rows[seen], self._metres[seen].round(1)
        if not len(rows):
            return {}, 0
        name = sample.layer.find_field(OFFSET)
        column = list(sample.values(name)) if name else [None] * len(sample)
        for row, distance in zip(rows.tolist(), metres.tolist()):
            column[row] = distance
        job.info(
            f"{OFFSET} is the distance from the planned position to that in "
            f"{self._source or 'the geometry'} of {self._data.layer.title}: at most "
            f"{metres.max():,.1f} m."
        )
        # A crew that turned back records where it stood.
        was_measured = np.array([statuses[row] in ("done", None) for row in rows])
        far = np.flatnonzero((metres > tolerance) & was_measured)
        far = far[~inside_own_unit(job, sample, rows[far], self._points[seen][far])]
        if len(far):
            named = (
                f"{sample.name_row(rows[place])} ({metres[place]:,.0f} m)"
                for place in far[np.argsort(-metres[far], kind="stable")]
            )
            advice = (
                "As that is most of them, check that the data belong to this sample, and that "
                "latitude and longitude are not swapped."
                if 2 * len(far) > was_measured.sum()
                else "Check their ids. Sites that were moved to easier ground bias the estimates: "
                "give those the status missed."
            )
            job.warn(
                f"The position visited is over {tolerance:g} m from the planned one for "
                f"{core.errors.counted(len(far), 'site')}: {core.errors.listing(named, most=20)}. "
                f"The values are used. {advice}"
            )
        return {name or OFFSET: column}, len(far)
