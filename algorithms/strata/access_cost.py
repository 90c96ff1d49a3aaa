"""quadrat:accesscost"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
)

from .. import compat
from ..base import Algorithm
from ..deferred import convert, core, jobs, np, reading
from ..parameters import Form, Start
from . import access_inputs

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...core.strata import Barriers, CostGrid, Roads

_REMOTE_M = 5000.0


class AccessCost(Algorithm):
    ID = "accesscost"
    TITLE = "Add access costs"
    GROUP = "strata"
    TAGS = "travel time,accessibility,roads,walking,hiking,tobler,least cost,terrain,fieldwork"
    HELP = (
        "Adds to each unit of a frame the minutes that a visit takes: by car from a base, on foot "
        "from the road, and back the same way.",
        "cost_car and cost_hike are minutes there and back, and cost is their sum plus the time "
        "on site. Without a base, driving takes no time. Walking is slower on slopes (Tobler's "
        "function) and where friction is above 1. It cannot cross a barrier, except along a road.",
        "A unit that cannot be reached gets NULL. Look at the cost raster to check the result.",
        "Access cost strata, and draws with probabilities that follow the inverse root of the "
        "cost, both save field time. They can do worse than a simple random sample if what you "
        "measure varies more where access is dear.",
    )
    NEXT = (
        "Next, run Stratify on the field cost with the access cost method, or run Draw sample "
        "with the inverse root cost method."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Frame", compat.ANY_GEOMETRY, start=Start(role="frame"))
        form.layer("ROADS", "Roads", compat.LINES, start=Start(role="lines"))
        form.add(
            QgsProcessingParameterPoint,
            "BASE",
            "Base that crews start from",
            optional=True,
            help="Where each trip starts. Press the button beside it and click on the map. A typed "
            "point without a CRS is read in the frame's.",
        )
        form.number("CAR_SPEED", "Driving speed (km/h)", 40)
        form.field(
            "SPEED_FIELD",
            "Speed of each road (km/h)",
            of="ROADS",
            numeric=True,
            optional=True,
            advanced=True,
            help="Where it is empty or zero, the driving speed is used.",
        )
        form.number("WALK_SPEED", "Walking speed on the flat (km/h)", 4)
        form.raster(
            "DEM",
            "Elevation",
            optional=True,
            help="In metres, unless the band or the CRS gives another unit, such as feet.",
        )
        form.raster(
            "FRICTION",
            "Friction of the ground",
            advanced=True,
            optional=True,
            help="Multiplies the walking time: 1 on ordinary ground, 2 at half the speed.",
        )
        form.layer("BARRIERS", "Barriers to walking", compat.POLYGONS, optional=True)
        form.number("SITE_MINUTES", "Time on site (minutes)", 30)
        form.number(
            "RESOLUTION",
            "Resolution (m)",
            optional=True,
            advanced=True,
            help="The cell size for walking. By default there are one to four million cells.",
        )
        form.number("SNAP", "Widest gap between roads to close (m)", 10, advanced=True)
        form.output("OUTPUT", "Frame with costs", compat.ANY_GEOMETRY)
        form.add(
            QgsProcessingParameterRasterDestination,
            "OUTPUT_RASTER",
            "Cost raster",
            optional=True,
            createByDefault=False,
        )
        form.figure("UNREACHABLE", "Number of units that cannot be reached")
        form.figure("RESOLUTION_USED", "Resolution used (m)")

    def check(self, job: jobs.Job) -> None:
        for name in ("CAR_SPEED", "WALK_SPEED"):
            if not job.number(name) > 0:
                raise core.QuadratError(f"{job.label(name)} must be above 0.")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        dem, friction = (job.raster(n) if job.given(n) else None for n in ("DEM", "FRICTION"))
        plane = reading.Plane(job.layer("INPUT"), job.context, job.progress(0, 8))
        barriers = access_inputs.read_barriers(job, plane, job.progress(8, 11))
        roads = access_inputs.read_roads(job, plane, barriers, job.progress(11, 18))
        _step_out_of_barriers(job, plane, barriers)
        job.progress(18, 20)(0.3)
        grid = _grid(job, plane, roads, barriers, [r for r in (dem, friction) if r])

        surfaces = {}
        if dem:
            surfaces["heights"] = access_inputs.read_heights(
                job, plane, grid, dem, job.progress(20, 28)
            )
        if friction:
            surfaces["friction"] = access_inputs.read_friction(
                job, plane, grid, friction, job.progress(28, 36)
            )
        terrain = core.strata.Terrain(
            grid,
            job.number("WALK_SPEED"),
            barriers=barriers,
            progress=job.progress(36, 38),
            **surfaces,
        )
        costs = core.strata.access_costs(plane.points, roads, terrain, job.progress(38, 88))

        car, hike = np.full((2, len(plane.table)), np.nan)
        car[plane.placed], hike[plane.placed] = costs.car, costs.hike
        on_site = job.number("SITE_MINUTES")
        cost = car + hike + on_site
        _report(job, plane, cost)
        columns = {"cost_car": car, "cost_hike": hike, "cost": cost}
        shown, cells = grid.window(core.strata.cost_grid.bounds_of(plane.corners))
        jobs.write_surface(
            job,
            "OUTPUT_RASTER",
            "cost",
            costs.surface[cells] + on_site,
            shown.geotransform,
            plane.crs,
            "Minutes per visit",
        )
        jobs.copy_rows(job, "OUTPUT", plane.table, columns, progress=job.progress(90, 100))
        return {"UNREACHABLE": int(np.isnan(cost).sum()), "RESOLUTION_USED": grid.size}


def _step_out_of_barriers(job: jobs.Job, plane: reading.Plane, barriers: Barriers) -> None:
    """A river through the middle of a unit does not put the unit out of reach."""
    if not plane.table.layer.has_polygons:
        return
    wet = np.flatnonzero(barriers.near(plane.points, 1e-3))
    if len(wet):
        dry = barriers.point_outside(plane.units(plane.placed[wet]), job.check_cancelled)
        moved = ~np.isnan(dry[:, 0])
        plane.points[wet[moved]] = dry[moved]
        job.info(
            f"A barrier covers the middle of {core.errors.counted(len(wet), 'unit')}. For the "
            f"{moved.sum():,} with a part outside it, the cost is to the middle of that part."
        )


def _grid(
    job: jobs.Job,
    plane: reading.Plane,
    roads: Roads,
    barriers: Barriers,
    rasters: list[reading.Raster],
) -> CostGrid:
    planning, speed = core.strata.cost_grid, job.number("WALK_SPEED")
    bounds, gap = planning.walking_bounds(plane.points, plane.corners, roads, barriers, speed)
    usable = f"road in {job.label('ROADS')}{' that the base can reach' if roads.base else ''}"
    if gap > planning.FARTHEST_ROAD_M:
        raise core.QuadratError(
            f"No {usable} lies within {planning.FARTHEST_ROAD_M / 1000:g} km of "
            f"{plane.table.layer.title}. Check that both have the right CRS and show the same "
            "region."
        )
    if gap > _REMOTE_M:
        job.warn(
            f"The nearest {usable} is {gap / 1000:,.1f} km from any unit, so every visit takes a "
            "long walk. Check that the roads cover the area."
        )
    size = job.optional_number("RESOLUTION")
    if size is None:
        pixel_m = min((raster.band.pixel_m for raster in rasters), default=np.inf)
        size = planning.choose_resolution(bounds, pixel_m)
    grid = core.strata.CostGrid.covering(bounds, size)
    job.info(
        f"Resolution: {size:g} m, on a grid of {grid.shape[1]:,} by {grid.shape[0]:,} cells in the "
        f"CRS '{core.geometry.geodesy.axes(convert.crs_text(plane.crs)).name}'."
    )
    return grid


def _report(job: jobs.Job, plane: reading.Plane, cost: Floats) -> None:
    placed = np.isin(np.arange(len(cost)), plane.placed)
    for chosen, reason in (
        (~placed, "without a geometry"),
        (placed & np.isnan(cost), "in a barrier, or cut off by barriers within the cost grid"),
    ):
        if len(rows := np.flatnonzero(chosen)):
            job.warn(
                f"Costs are NULL for {core.errors.counted(len(rows), 'unit')} that cannot be "
                f"reached, {reason}: {core.values.name_rows(rows, plane.table.name_row)}. Enter "
                "those costs, or filter the units out if they are no part of the population."
            )
    if len(known := cost[~np.isnan(cost)]):
        job.info(
            f"A visit takes {known.min():,.0f} to {known.max():,.0f} minutes, and "
            f"{known.mean():,.0f} on average."
        )
