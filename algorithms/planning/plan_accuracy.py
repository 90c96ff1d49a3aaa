"""quadrat:planaccuracy"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..base import Algorithm
from ..deferred import core, jobs, np, reading, report
from ..estimation import common
from ..parameters import Form, Start
from ..sampling import raster_classes

if TYPE_CHECKING:
    from ...core.arrays import Floats

TARGETS = ("STANDARD_ERROR", "RELATIVE_ERROR", "SIZE")
_VERY_MANY = 20_000
_CLASS_FIELDS = ("stratum", "class", "map_class", "value", "code", "name")
_ACCURACY_FIELDS = ("accuracy", "users_accuracy", "ua")
_PRODUCERS_FIELDS = ("producers", "producers_accuracy", "pa")


class PlanAccuracy(Algorithm):
    ID = "planaccuracy"
    TITLE = "Plan accuracy assessment"
    GROUP = "planning"
    TAGS = "sample size,land cover,classes,olofsson,accuracy,class areas,raster,allocation"
    HELP = (
        "Finds how many pixels of each class of a map to check, and how precise each class's "
        "accuracy and area will then be.",
        "Say how accurate you expect the map to be: the share of a class's pixels that are right. "
        "If in doubt guess low, since a poorer map needs more sites.",
        "Give one target. A standard error of 1.5 points gives an overall accuracy such as 80% ± 3 "
        "points. Or ask for the area of one class to within a percentage, or give a sample size.",
    )
    NEXT = (
        "Next, run Draw sample from raster with the same map, mask and classes to leave out, and "
        "choose this plan as 'Plan, instead of a size and allocation'."
    )

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "Map of classes", start=Start(role="classes"))
        form.band("BAND", advanced=True)
        raster_classes.declare_extent(form)
        form.number("ACCURACY", "Expected accuracy of each class (%)", 80, maxValue=100)
        form.layer(
            "ACCURACIES",
            "Expected accuracies by class",
            optional=True,
            advanced=True,
            help="A table with the columns stratum, a class's value or name, and accuracy, in "
            "percent. Other classes keep the figure above. A column producers, the percentage of a "
            "class that the map finds, improves the plan for class areas.",
        )
        form.number(
            "STANDARD_ERROR",
            "Target: standard error of the overall accuracy (points)",
            optional=True,
            maxValue=50,
            start=Start(1.5, ("RELATIVE_ERROR", "SIZE")),
            help="Usually 1 or 2. The 95% interval reaches twice as far to either side.",
        )
        form.number("RELATIVE_ERROR", "Or: relative error of one class's area (%)", optional=True)
        form.text(
            "TARGET_CLASS",
            "The class for that relative error",
            optional=True,
            help="Its value or name.",
        )
        form.integer("SIZE", "Or: sample size", optional=True)
        form.integer(
            "MINIMUM",
            "Least sample size of a class",
            30,
            minValue=2,
            help="It sets the precision of a rare class's accuracy: about ±14 points with 30 "
            "sites, and ±8 with 100. A class with fewer pixels is taken whole.",
        )
        common.declare_confidence(form)
        form.output("OUTPUT", "Plan")
        form.report()
        form.figure("SAMPLE_SIZE", "Sample size")
        form.figure("EXPECTED_SE", "Expected standard error of the overall accuracy (points)")

    def check(self, job: jobs.Job) -> None:
        job.require_one_of(TARGETS)
        if job.given("RELATIVE_ERROR"):
            job.require("TARGET_CLASS", "A relative error")
        if job.given("STANDARD_ERROR"):
            job.ignore(["TARGET_CLASS"], "with a target for the overall accuracy")
        if not job.number("ACCURACY") > 1:
            raise core.QuadratError(f"{job.label('ACCURACY')} must be a percentage such as 80.")
        raster_classes.ignored(job)

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        raster, confidence = job.raster("INPUT", job.band()), common.confidence(job)
        names, listed = raster.legend(), _listed_accuracies(job)
        tally = raster_classes.count(job, raster, 90, known=bool(names))
        if len(tally.strata) > raster_classes.MANY and not names:
            job.warn(
                f"Each of the {len(tally.strata)} values of {raster.title} is a class. If they are "
                "measurements, reclassify them."
            )
        if job.given("SIZE"):
            raster_classes.check_minimum(job, tally)
        columns = raster_classes.columns(tally, names)
        classes = _Classes(raster, tally.labels, columns["name"].tolist())
        accuracy, producers = classes.accuracies(job, listed)
        aimed = job.given("TARGET_CLASS") and not job.given("STANDARD_ERROR")
        target = classes.target(job) if aimed else None
        error = job.optional_number("STANDARD_ERROR")
        with raster.about():
            plan = core.planning.plan_accuracy(
                tally.labels,
                columns["area_ha"],
                accuracy / 100,
                producers=producers / 100,
                pixels=tally.pixels,
                minimum=job.integer("MINIMUM"),
                standard_error=None if error is None else error / 100,
                relative_error=job.optional_number("RELATIVE_ERROR"),
                target_class=None if target is None else tally.labels[target],
                size=job.integer("SIZE") if job.given("SIZE") else None,
                confidence=confidence,
                buffer=classes.buffer(),
            )
        if plan.size > _VERY_MANY and not job.given("SIZE"):
            job.warn(
                f"The plan has {plan.size:,} sites. Check the target: a standard error is in "
                "percentage points, so 1 means one point. A rare class's area is costly to measure."
            )
        reach = core.planning.size.percent_factor(1, confidence)
        columns |= {
            "accuracy": np.where(np.isnan(plan.area), np.nan, accuracy),
            "n": np.array(list(plan.sizes.values())),
            "accuracy_h": reach * plan.accuracy_se,
            "area_h_ha": reach / 100 * plan.area_se,
            "area_h_pct": reach * plan.area_se / plan.area,
        }
        about = report.AccuracyPlanReport(
            raster.name, plan, columns, classes.titles, target, job.integer("MINIMUM"), confidence
        )
        for answer in about.answers():
            job.info(answer)
        jobs.write_table(job, "OUTPUT", columns)
        common.write_report(job, about.page)
        return {"SAMPLE_SIZE": plan.size, "EXPECTED_SE": 100 * plan.overall_se}


def _listed_accuracies(job: jobs.Job) -> dict[str, Floats]:
    """User's and producer's in percent, by a class's value or name. The second may be NaN."""
    if (layer := job.optional_layer("ACCURACIES")) is None:
        return {}
    key, users, producers = (
        next(filter(None, map(layer.find_field, names)), "")
        for names in (_CLASS_FIELDS, _ACCURACY_FIELDS, _PRODUCERS_FIELDS)
    )
    table = layer.read([key := key or "stratum", users := users or "accuracy", producers])
    groups, percent = table.groups(key, complete=True), np.full((len(table), 2), np.nan)
    if groups.repeated:
        repeated = core.errors.quoted(groups.repeated)
        raise core.QuadratError(f"{layer.title} lists the class {repeated} twice. Keep one row.")
    percent[:, 0] = _percentages(job, table, users, complete=True)
    if producers:
        percent[:, 1] = _percentages(job, table, producers, complete=False)
    return {groups.labels[code]: both for code, both in zip(groups.codes, percent)}


def _percentages(job: jobs.Job, table: reading.Table, field: str, *, complete: bool) -> Floats:
    percent = table.numbers(field, complete=complete)
    if not (percent > 1).any():
        job.info(f"In {table.layer.title}, '{field}' is read as shares: 0.8 is 80%.")
        percent = 100 * percent
    with table.layer.about(field):
        if len(unfit := np.flatnonzero((percent <= 1) | (percent > 100))):
            rows = core.values.name_rows(unfit, table.name_row)
            raise core.QuadratError(f"{rows} must hold a percentage above 1, and at most 100.")
    return percent


class _Classes:
    """Those that the map has, found by value or by name."""

    def __init__(self, raster: reading.Raster, labels: tuple[str, ...], names: list[str]) -> None:
        self._raster, self._labels, self._names = raster, labels, names
        self.titles = [f"{label} {name}".strip() for label, name in zip(labels, names)]

    def _places(self, texts: list[str]) -> list[int | None]:
        found = (core.labels.match(texts, known) for known in (self._labels, self._names))
        return [by_name if by_value is None else by_value for by_value, by_name in zip(*found)]

    def _lacks(self, texts: list[str]) -> str:
        known = core.errors.listing(self.titles, most=20)
        return (
            f"No pixel of {self._raster.title} that counts has the class "
            f"{core.errors.quoted(texts)}. Its classes are {known}."
        )

    def buffer(self) -> core.planning.accuracy.Buffer | None:
        if (note := self._raster.buffer) is None:
            return None
        place, *around = core.labels.match(list(map(str, (note.code, *note.around))), self._labels)
        if place is None:
            return None
        return core.planning.accuracy.Buffer(place, [one for one in around if one is not None])

    def target(self, job: jobs.Job) -> int:
        text = core.labels.label(job.text("TARGET_CLASS"))
        if (place := self._places([text])[0]) is None:
            raise core.QuadratError(f"{self._lacks([text])} Check {job.label('TARGET_CLASS')}.")
        return place

    def accuracies(self, job: jobs.Job, listed: dict[str, Floats]) -> tuple[Floats, Floats]:
        percent, places = np.full((len(self._labels), 2), np.nan), self._places(list(listed))
        for place, number in zip(places, listed.values()):
            if place is not None:
                percent[place] = number
        if unknown := [text for text, place in zip(listed, places) if place is None]:
            job.warn(f"{self._lacks(unknown)} Check {job.label('ACCURACIES')}.")
        if buffer := self.buffer():
            percent[buffer.place, 0] = job.number("ACCURACY")
        if listed and len(others := np.flatnonzero(np.isnan(percent[:, 0]))):
            named = core.errors.listing(self.titles[place] for place in others)
            job.info(f"The table lacks the class {named}, which gets {job.number('ACCURACY'):g}%.")
        elif listed and job.number("ACCURACY") != 80:
            job.ignore(["ACCURACY"], "when the table has every class")
        return np.nan_to_num(percent[:, 0], nan=job.number("ACCURACY")), percent[:, 1]
