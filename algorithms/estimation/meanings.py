"""VALUES, BY_AREA and AREA_FIELD: what a value stands for, and the areas behind it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Callable

from ..deferred import core, jobs, np, reading, report
from ..parameters import Form

if TYPE_CHECKING:
    from ...core.arrays import Floats, Ints

VALUES = {
    "As the sample implies: amounts in units, densities at points": "implied",
    "An amount in the whole unit, such as tonnes or m² of a crop": "amount",
    "A density per area, such as t/ha": "density",
    "A level, such as pH or a percentage": "level",
}
HELP = (
    "Say what the values are. An amount in the whole unit, such as its tonnes of grain, is summed "
    "over units. A density, such as t/ha, counts by each unit's area and gives a total over the "
    "land. A level, such as pH, counts by area too and has no total."
)

# Areas on the map's plane differ from true ones by less than this, and so do rounded ones.
_SAME_AREA = 0.01


def declare(form: Form) -> None:
    form.choice(
        "VALUES",
        "Each value is",
        VALUES,
        help="A density or a level counts by the area of its unit, and classes then give shares "
        "of the area.",
    )
    _declare_area_field(form)


def declare_by_area(form: Form) -> None:
    form.flag(
        "BY_AREA",
        "Count each unit by its area",
        help="For a sample of polygons or cells. Otherwise a small unit counts as much as a large "
        "one. Points always count by the area that they stand for.",
    )
    _declare_area_field(form)


def _declare_area_field(form: Form) -> None:
    form.field(
        "AREA_FIELD",
        "Area of each unit (m²)",
        numeric=True,
        optional=True,
        advanced=True,
        help="By default area_m2, or else the area of the unit's polygon.",
    )


def fields(job: jobs.Job, layer: reading.Source) -> list[str]:
    return [job.text("AREA_FIELD"), *reading.area_fields(layer)]


def parameter(job: jobs.Job) -> str:
    return "VALUES" if job.algorithm.parameterDefinition("VALUES") else "BY_AREA"


def kind(job: jobs.Job) -> Any:
    if parameter(job) == "VALUES":
        return job.choice("VALUES", VALUES)
    return "density" if job.flag("BY_AREA") else "implied"


@dataclass(frozen=True)
class Choice:
    meaning: core.estimation.Meaning
    other: core.estimation.Meaning | None = None
    """The per-area reading, where the user has not said whether that is the right one."""
    per_area: dict[str, core.estimation.Summary] = field(default_factory=dict)

    def at_first(self, options: core.estimation.Options) -> core.estimation.Options:
        """For the chosen reading, which leaves half of the progress to `otherwise`."""
        end = 1 if self.other is None else 0.5
        return replace(options, progress=core.progress.part(options.progress, 0, end))

    def otherwise(
        self,
        job: jobs.Job,
        variable: str,
        estimate: Callable[..., core.estimation.Summary],
        options: core.estimation.Options,
    ) -> None:
        """Find what `estimate`, which takes the options as keywords, gives by the other reading."""
        if self.other is None:
            return
        step = core.progress.part(options.progress, 0.5, 1)
        options = replace(options, meaning=self.other, progress=step)
        if options.auxiliary:
            # Their totals are sums over units.
            options = replace(options, estimator="own", auxiliary=None, g_weights=False)
        try:
            self.per_area[variable] = estimate(**vars(options))
        except core.Cancelled:
            raise
        except core.QuadratError as reason:
            job.info(f"For '{variable}' there is no reading per area to compare with: {reason}")

    def take(self, rows: Ints) -> Choice:
        return Choice(self.meaning.take(rows), self.other and self.other.take(rows))

    def told(self, setting: report.Setting) -> report.Setting:
        return replace(setting, meaning=self.meaning, per_area=self.per_area)


def read(job: jobs.Job, design: core.design.Design, table: reading.Table) -> Choice:
    """For the rows of `table`, which has the `fields`. `design` is theirs at any one time."""
    chosen, meaning = kind(job), core.estimation.Meaning
    if design.measure.of_points:
        if chosen == "amount":
            raise core.QuadratError(
                f"{table.layer.title} is a sample of points, and a point holds no amount. Under "
                f"{job.label('VALUES')}, choose a density or a level. If you measured a plot, "
                "divide by its area first."
            )
        if design.measure is core.design.Measure.LENGTH:
            job.ignore(["AREA_FIELD"], "for points on lines, whose weights are lengths")
            if job.integer("AREA_UNIT"):
                job.warn(f"{job.label('AREA_UNIT')} has no effect: on lines, estimates are per km.")
            return Choice(meaning(chosen))
        job.ignore(["AREA_FIELD"], "for points, whose weights are areas already")
        return Choice(
            meaning(chosen, land_m2=None if chosen == "implied" else _recorded_land(table))
        )
    if chosen == "amount":
        job.ignore(["AREA_FIELD"], "for amounts, which are summed over units")
        _warn_of_idle_unit(job)
        return Choice(meaning(chosen))

    areas = _areas(job, table)
    if areas is None:
        if design.measure is core.design.Measure.UNITS:
            lack_areas(job, table.layer)
            _warn_of_idle_unit(job)
        return Choice(meaning(chosen))
    if chosen != "implied":
        return Choice(meaning(chosen, areas, _land(job, table, areas)))
    land = None
    # Amounts do not need it, so damage to its column stops nothing.
    with suppress(core.QuadratError):
        land = _land(job, table, areas)
    _warn_of_idle_unit(job)
    warn_of_unequal_units(job, table, areas)
    return Choice(meaning(), meaning("density", areas, land))


def warn_of_unequal_units(job: jobs.Job, table: reading.Table, areas: Floats) -> None:
    """For a run in which each unit counts alike, although the user has not said that it should."""
    name = parameter(job)
    if name == "VALUES":
        advice = (
            "That is right for amounts in the whole unit, and wrong for a density or a level. Say "
            f"which you have under {job.label(name)}."
        )
    else:
        advice = f"To describe the land, tick {job.label(name)}."
    if core.estimation.meaning.differ_much(areas):
        low, high = (f"{m2 / 1e4:,.4g}" for m2 in (areas[areas > 0].min(), np.nanmax(areas)))
        job.warn(
            f"The units of {table.layer.title} differ much in area, from {low} to {high} ha, and "
            f"each counts alike. {advice}"
        )
    if job.given("AREA_FIELD"):
        job.warn(f"{job.label('AREA_FIELD')} gives no weight: each unit counts alike. {advice}")


def lack_areas(job: jobs.Job, layer: reading.Source) -> None:
    """A density cannot do without the units' areas. A level can, if they are equal."""
    unknown = (
        f"The area of the units of {layer.title} is unknown: it has neither a complete field "
        f"area_m2 nor polygons with a CRS. Give it as {job.label('AREA_FIELD')}"
    )
    if kind(job) == "density":
        raise core.QuadratError(f"{unknown}, or change {job.label(parameter(job))}.")
    if kind(job) == "level":
        job.warn(f"{unknown}, unless the units are equal. Each counts alike.")


def _warn_of_idle_unit(job: jobs.Job) -> None:
    if job.integer("AREA_UNIT"):
        job.warn(
            f"{job.label('AREA_UNIT')} has no effect on the estimates, because each unit counts "
            f"alike, whatever its area. To count by area, set {job.label(parameter(job))}."
        )


def _areas(job: jobs.Job, table: reading.Table) -> Floats | None:
    if not any(fields(job, table.layer)) and not table.layer.has_polygons:
        return None
    if table.layer.has_polygons and reading.stated_areas(table) is None:
        # The table may be one time's part of the layer.
        shapes = reading.geometries_of(table, np.arange(len(table)), job.check_cancelled)
        table = replace(table, geometries=shapes)
    return reading.unit_areas(table, job.text("AREA_FIELD"), job.check_cancelled)


def _land(job: jobs.Job, table: reading.Table, areas: Floats) -> float | None:
    """The frame's recorded area, if `areas` are those that it is the sum of."""
    recorded = reading.stated_areas(table, "q_area")
    if recorded is None:
        return None
    # Half a square metre is rounding in a spreadsheet.
    if not (np.abs(areas - recorded) > _SAME_AREA * recorded + 0.5).any():
        return _recorded_land(table)
    name, ratio = job.text("AREA_FIELD") or "area_m2", np.nansum(areas) / recorded.sum()
    if kind(job) != "implied":
        job.info(
            f"'{name}' differs from the areas that the units were drawn with, so totals are over "
            "an area that is itself estimated."
        )
    if not 1e-3 < ratio < 5:
        job.warn(
            f"'{name}' is read as m², and is {ratio:.2g} times the area that the units were drawn "
            "with. If it is in another unit, totals are wrong by that factor."
        )
    return None


def _recorded_land(table: reading.Table) -> float | None:
    if not table.layer.find_field("q_frame_m2"):
        return None
    land = table.numbers("q_frame_m2")
    usual = np.median(np.nan_to_num(land))
    for row in np.flatnonzero(~(np.isclose(land, usual, 1e-9, 0) & (land > 0))):
        raise core.QuadratError(
            f"In {table.layer.title}, q_frame_m2 must be the same area in all rows. Check "
            f"{table.name_row(row)}, and "
            "restore the column from the sample as it was drawn."
        )
    return float(land[0])
