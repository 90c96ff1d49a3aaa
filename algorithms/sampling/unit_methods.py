"""The ways in which `drawsample` selects units, each with what it reads from the frame."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..deferred import core, jobs, np, reading
from ..parameters import Form
from .sizes import checked_costs

if TYPE_CHECKING:
    from ...core.arrays import Floats, Ints
    from ...core.labels import Groups
    from ...core.sampling.enlarge import Growth

METHODS = {
    "Simple random": "simple",
    "Systematic in a list": "list",
    "Systematic in a grid": "grid",
    "Spatially balanced": "balanced",
    "Proportional to size, with replacement": "pps_wr",
    "Proportional to size": "pps",
    "Inverse root cost, with replacement": "inverse_cost",
}
WITH_REPLACEMENT = ("pps_wr", "inverse_cost")


def declare(form: Form) -> None:
    form.field(
        "ORDER_FIELD",
        "Order of the list",
        optional=True,
        advanced=True,
        help="For a systematic sample in a list. By default, the order of the features.",
    )
    form.field(
        "SIZE_FIELD",
        "Size of a unit, for draws proportional to size",
        numeric=True,
        optional=True,
        help="A unit with twice the size is twice as likely to be drawn. A spatially balanced draw "
        "can follow it too.",
    )


def check(job: jobs.Job, method: str) -> None:
    reserves, refuse_reserves = job.integer("RESERVES"), core.sampling.sample.refuse_reserves
    if method in ("pps", "pps_wr"):
        job.require("SIZE_FIELD", "A draw proportional to size")
    if method == "inverse_cost":
        job.require("COST_FIELD", "An inverse root cost draw")
    if method in ("list", "grid"):
        refuse_reserves(reserves, "A systematic sample")
    if method in ("pps", "balanced") and job.given("SIZE_FIELD"):
        refuse_reserves(reserves, "A draw with unequal probabilities without replacement")


def needs(job: jobs.Job, method: str, frame: reading.Layer) -> tuple[list[str], bool]:
    """The fields that the method reads, and whether it reads every unit's geometry."""
    if method != "list":
        job.ignore(["ORDER_FIELD"], "by this method")
    if method not in ("pps", "pps_wr", "balanced"):
        job.ignore(["SIZE_FIELD"], "by this method")
    fields = [job.text("ORDER_FIELD"), job.text("SIZE_FIELD")]
    if method == "grid" and _has_rows_and_columns(frame):
        return [*fields, "row", "col"], False
    return fields, method == "grid"


def draw(
    job: jobs.Job, method: str, frame: reading.Table, strata: Groups, sizes: dict[str, Any]
) -> tuple[core.sampling.Sample, np.random.Generator]:
    """The sample, and the generator for any further stage."""
    sampling, layer, rng = core.sampling, frame.layer, job.random()
    options: dict[str, Any] = {"rng": rng}
    if method not in ("list", "grid"):
        options["reserves"] = job.integer("RESERVES")
    field = ""
    if method == "simple":
        select: Any = sampling.simple
    elif method == "list":
        select = sampling.systematic_list
        if order := job.text("ORDER_FIELD"):
            options["order"] = frame.groups(order, complete=True).codes
    elif method == "grid":
        select = sampling.systematic_grid
        options["row"], options["col"] = rows_and_columns(frame)
        options["cell"] = cell_size(job, frame, options["row"], options["col"])
    elif method == "inverse_cost":
        select, field = sampling.inverse_root_cost, job.text("COST_FIELD")
        options.update(cost=frame.numbers(field), name_row=frame.name_row)
    else:
        if field := job.text("SIZE_FIELD"):
            options.update(size=frame.numbers(field), name_row=frame.name_row)
        if method == "balanced":
            select, options["progress"] = sampling.balanced, job.progress(55, 70)
            options["position"] = _positions(job, frame)
        else:
            select, options["replacement"] = sampling.proportional_to_size, method == "pps_wr"
    with layer.about():
        core.sampling.sample.sizes_by_stratum(strata, sizes, replacement=method in WITH_REPLACEMENT)
    with layer.about(field):
        return select(strata, sizes, **options), rng


def add(
    job: jobs.Job,
    method: str,
    frame: reading.Table,
    strata: Groups,
    growth: Growth,
    held: Ints,
    rng: np.random.Generator,
) -> core.sampling.Sample:
    """The units that are `held`, and further ones."""
    enlarge = core.sampling.enlarge
    if method == "simple":
        return enlarge.simple(growth, strata, held, rng=rng)
    if method == "balanced":
        position, step = _positions(job, frame), job.progress(55, 70)
        return enlarge.balanced(growth, strata, held, position, rng=rng, progress=step)
    if method == "inverse_cost":
        size = checked_costs(job, frame) ** -0.5
    else:
        size = frame.numbers(job.text("SIZE_FIELD"))
        with frame.layer.about(job.text("SIZE_FIELD")):
            core.sampling.unequal.positive_sizes(size, frame.name_row)
    return enlarge.with_replacement(growth, strata, held, size, rng=rng)


def _positions(job: jobs.Job, frame: reading.Table) -> Floats:
    frame.layer.require_crs()
    xy = reading.all_centroids(frame, "A spatially balanced sample", job.progress(31, 55))
    return reading.in_metres(xy, frame.layer.crs, job.context)


def _has_rows_and_columns(frame: reading.Source) -> bool:
    return bool(frame.find_field("row") and frame.find_field("col"))


def rows_and_columns(frame: reading.Table) -> tuple[Ints, Ints]:
    if _has_rows_and_columns(frame.layer):
        row, col = (frame.numbers(name, complete=True) for name in ("row", "col"))
        if (row % 1).any() or (col % 1).any():
            raise core.QuadratError(f"row and col of {frame.layer.title} must be whole numbers.")
        return row.astype(np.int64), col.astype(np.int64)
    purpose = "A grid sample from a frame without the fields row and col"
    xy = reading.all_centroids(frame, purpose)
    try:
        nodes = core.design.nodes.find(xy)
    except core.QuadratError:
        raise core.QuadratError(
            f"{purpose} needs units that lie on a regular grid, and those of {frame.layer.title} "
            "do not. Make the frame with 'Create frame', or draw a spatially balanced sample."
        ) from None
    return nodes.row, nodes.col


def cell_size(job: jobs.Job, frame: reading.Table, row: Ints, col: Ints) -> tuple[float, float]:
    """A cell's width and height in metres, from a spread of units; 1 by 1 if they cannot tell."""
    rows = np.unique(np.linspace(0, len(frame) - 1, 300).astype(int))
    position = (
        locate(job, frame, reading.geometries_of(frame, rows)) if frame.layer.has_geometry else None
    )
    if position is not None:
        terms = np.column_stack([col[rows] - col[0], row[rows] - row[0], np.ones(len(rows))])
        steps, _, rank, _ = np.linalg.lstsq(terms, position, rcond=None)
        width, height = np.hypot(*steps[:2].T).tolist()
        if rank == 3 and min(width, height) > 0:
            # Clipped cells pull the fit a little; squares must stay squares.
            square = float(f"{(width * height) ** 0.5:.3g}")
            return (square, square) if abs(width / height - 1) < 0.08 else (width, height)
    return 1.0, 1.0


def locate(job: jobs.Job, table: reading.Table, geometries: Any) -> Floats | None:
    """Positions in metres where all rows have one; a design that needs none must not fail here."""
    xy = reading.centroids(geometries)
    try:
        return (
            reading.in_metres(xy, table.layer.crs, job.context) if np.isfinite(xy).all() else None
        )
    except core.QuadratError:
        return None
