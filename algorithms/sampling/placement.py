"""The geometry that a drawn unit gets, and the units that lie outside the study area."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..deferred import core, jobs, np, reading
from ..parameters import Form

if TYPE_CHECKING:
    from ...core.arrays import Bools, Floats, Ints
    from ...core.progress import Progress

GEOMETRIES = {
    "Point on the unit (a value describes the whole unit)": "centre",
    "The unit itself": "unit",
    "Random point in the unit (a value describes that point)": "random",
}


def declare(form: Form) -> None:
    form.choice(
        "GEOMETRY",
        "Geometry of the sample",
        GEOMETRIES,
        help="Choose a random point if you will measure at a point, as with a soil core.",
    )


def id_and_area_fields(frame: reading.Layer) -> list[str]:
    """The fields of a frame made by Quadrat that a draw takes notice of."""
    return [*filter(frame.find_field, ("unit_id", "n_ssu")), *reading.area_fields(frame)]


def area_columns(frame: reading.Table, rows: Ints, progress: Progress) -> dict[str, Floats]:
    """The areas that a density needs, and that a sample of points on its units would lose."""
    areas = reading.unit_areas(frame, progress=progress)
    return {} if areas is None else recorded(areas[rows], float(areas.sum()))


def recorded(drawn_m2: Floats, frame_m2: float) -> dict[str, Floats]:
    return {"q_area": drawn_m2, "q_frame_m2": np.full(len(drawn_m2), frame_m2)}


def stated_areas(frame: reading.Table) -> Floats:
    """Each unit's area inside the study area, by its field area_m2; NaN where there is none."""
    if frame.layer.find_field("area_m2") in frame.columns:
        try:
            return frame.numbers("area_m2")
        except core.QuadratError:
            pass
    return np.full(len(frame), np.nan)


def mark_outside(job: jobs.Job, design: core.design.Design, outside: Bools) -> core.design.Design:
    if not outside.any():
        return design
    job.info(
        f"Outside the study area: {core.errors.counted(outside.sum(), 'row')}. Those have the "
        "status 'outside', add 0 to a total and need no visit."
    )
    status = core.design.Status
    return replace(
        design, status=np.where(outside, status.OUTSIDE, status.OPEN), beyond=outside.astype(int)
    )


def warn_of_overhang(job: jobs.Job, frame: reading.Table, covered_m2: float, advice: str) -> None:
    """Cells that were not clipped reach past the study area."""
    beyond = 1 - stated_areas(frame).sum() / covered_m2
    if beyond > 0.002:
        job.warn(
            f"By its field area_m2, {beyond:.1%} of {frame.layer.title} lies outside the study "
            f"area. {advice}"
        )


def warn_of_overlap(job: jobs.Job, frame: reading.Table, drawn: Ints, progress: Progress) -> None:
    if len(rows := core.geometry.polygons.overlapped(frame.geometries, np.unique(drawn), progress)):
        job.warn(
            f"Other units of {frame.layer.title} overlap "
            f"{core.values.name_rows(rows, frame.name_row)}. Land that lies in two units counts "
            "twice in every estimate. Remove the overlaps, for instance with 'Create frame'."
        )
