"""A plan in a draw: its sample sizes, and whether it was made for this population."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..deferred import core, jobs, np, reading

if TYPE_CHECKING:
    from ...core.arrays import Floats, Ints

# A frame that was made again can gain or lose a few slivers.
_SAME_POPULATION = 0.01


def requested(job: jobs.Job, labels: Sequence[str], stratified: bool) -> dict[str, Any] | int:
    """Each stratum's size, or one to share among them: SIZE, or that of a plan without strata."""
    if not job.given("PLAN"):
        return job.integer("SIZE")
    planned = reading.read_sizes(job.layer("PLAN"), "n")
    if job.optional_number("SIZE") != sum(planned.values()):
        job.ignore(["SIZE"], "with a plan")
    if _is_shared(planned, labels):
        job.info(f"The plan has no strata, so its size is shared by {job.label('ALLOCATION')}.")
        return int(planned[core.labels.WHOLE])
    if stratified:
        if job.integer("ALLOCATION"):
            job.ignore(["ALLOCATION"], "with a plan that gives each stratum its size")
        return planned
    if len(planned) != 1:
        raise core.QuadratError(
            f"The plan has {len(planned)} strata, and this draw has none. Choose the strata that "
            "the plan was made for."
        )
    return dict(zip(labels, planned.values()))


def is_shared(job: jobs.Job, labels: Sequence[str]) -> bool:
    """Whether the plan was made without strata, and the draw has some."""
    return _is_shared(reading.read_sizes(job.layer("PLAN"), "n"), labels)


def _is_shared(planned: dict[str, float], labels: Sequence[str]) -> bool:
    size = planned.get(core.labels.WHOLE, np.nan)
    return len(planned) == 1 and len(labels) > 1 and size.is_integer()


def check_units(job: jobs.Job, units: int) -> None:
    if _differs(planned := _population(job, "units"), units):
        job.warn(
            f"The plan was made for {planned:,.0f} units, and this frame has {units:,}. Estimates "
            "will describe this frame. If it is the wrong one, draw again."
        )


def check_pixels(job: jobs.Job, pixels: Ints, areas: Floats) -> None:
    """A forgotten mask would give the class areas of the whole raster."""
    planned, found = _population(job, "pixels"), int(pixels.sum())
    if not _differs(planned, found):
        return
    # Another edition of the map can have smaller pixels on the same land.
    land = _population(job, "area_m2")
    if land > 0 and not _differs(land, areas.sum()):
        return
    fact = f"The plan was made for {planned:,.0f} pixels, and this draw is from {found:,}."
    advice = f"Give the same {job.label('MASK')} and {job.label('IGNORE')} as for the plan"
    is_of_accuracy = job.layer("PLAN").find_field("accuracy_h")
    if is_of_accuracy and found > planned and not job.given("MASK"):
        raise core.QuadratError(f"{fact} {advice}, or make a new plan for this area.")
    job.warn(f"{fact} Estimates will describe these. If that is not meant, draw again. {advice}.")


def _population(job: jobs.Job, column: str) -> float:
    """In the strata that get a sample. NaN if there is no plan, or it does not say."""
    layer = job.optional_layer("PLAN")
    if layer is None or not (layer.find_field(column) and layer.find_field("n")):
        return np.nan
    table = layer.read([column, "n"])
    try:
        counts = table.sizes(column)
    except core.QuadratError:
        # A table of the user's own may mean something else by that name.
        return np.nan
    return float(np.sum(counts, where=table.sizes("n") > 0))


def _differs(planned: float, found: float) -> bool:
    return bool(abs(found - planned) > _SAME_POPULATION * planned)
