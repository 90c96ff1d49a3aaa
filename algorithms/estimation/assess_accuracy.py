"""quadrat:assessaccuracy"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ..deferred import core, jobs, np, reading, report
from ..parameters import Form, Start, tr
from . import common, meanings
from .estimator import Estimator, Findings
from .maps import MapParameters, warn_of_nodata

if TYPE_CHECKING:
    from ...core.progress import Progress

MAP = MapParameters("MAP_FIELD", "MAP", "BAND")
DRAWN_CLASS = "map_class"


class AssessAccuracy(Estimator):
    ID = "assessaccuracy"
    TITLE = "Assess accuracy"
    GROUP = "estimation"
    TAGS = "confusion matrix,error matrix,land cover,classification,class areas,olofsson"
    HELP = (
        "Estimates the accuracy of a map of classes and the true area of each class, with "
        "confidence intervals, from a probability sample that was not used to make the map.",
        "User's accuracy is the share of a mapped class that really is that class. Producer's "
        "accuracy is the share of a real class that the map found. Class areas follow the "
        "reference, so they are corrected for the map's errors.",
        "The map's classes come from a field or a raster; with neither, from the field map_class. "
        "The reference may give their codes, or the names that the raster has for them. "
        "The weights come from the sample's design, so its strata need not be this map's classes. "
        "Places where the map has no value are counted, and all figures describe the rest.",
        "Run it after Draw sample from raster and Merge labels or Join field data. You get a "
        "table, the error matrix and a report. For a map of numbers, use Validate map.",
    )
    NEXT = (
        "Next, read the results and any warnings. Publish the estimated areas with their "
        "intervals, not the mapped ones. If an interval is too wide, add sites with Draw sample "
        "from raster."
    )
    NAMES_VARIABLES = False

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.field(
            "REFERENCE_FIELD",
            "Reference (true) classes",
            start=Start("reference"),
            help="What each site really is, as seen on the ground or on imagery.",
        )
        MAP.declare(form, "The map's classes", "Band of the map", numeric=False)
        form.text(
            "CLASSES",
            "Names of the classes, for the report",
            optional=True,
            help="As in 1=Forest,2=Water. Left empty, they come from the map or the labels.",
        )
        meanings.declare_by_area(form)
        form.choice("ESTIMATOR", "Estimator", common.ESTIMATORS, advanced=True)
        common.declare(form, of_numbers=False)
        self.parameterDefinition("AREA_UNIT").setDescription(tr("Unit of class areas"))
        form.output("OUTPUT_MATRIX", "Error matrix", optional=True)

    def check(self, job: jobs.Job) -> None:
        MAP.given(job)

    def fields(self, job: jobs.Job, layer: reading.Layer) -> tuple[list[str], list[str]]:
        from ..labelling import account
        from . import legends

        reference_field, map_field = job.text("REFERENCE_FIELD"), _map_field(job, layer)
        if map_field and not job.given(MAP.field):
            job.info(f"The map's classes are taken from the field '{map_field}'.")
        if map_field and layer.field(map_field) == layer.field(reference_field):
            raise core.QuadratError(
                f"The map and the reference are both field '{map_field}' of {layer.title}. Choose "
                f"the observed classes as {job.label('REFERENCE_FIELD')}."
            )
        others = [*legends.fields(layer), *account.fields(layer, reference_field)]
        return [reference_field], [map_field, *others]

    def analyse(
        self, job: jobs.Job, visits: reading.Round, measured: list[str], progress: Progress
    ) -> Findings:
        from ..labelling import account, names
        from . import legends

        design, table, layer = visits.design, visits.table, visits.table.layer
        (reference_field,), map_field = measured, _map_field(job, layer)
        reference = table.values(reference_field)
        if map_field:
            name, mapped, about_map = map_field, table.values(map_field), layer.about(map_field)
            legend = legends.of_field(table, map_field)
            _warn_of_codes(table, map_field)
        else:
            raster, pixels = MAP.pixels(job, table)
            name = raster.name
            legend = {core.labels.label(code): text for code, text in raster.legend().items()}
            mapped = list(map(names.as_code, pixels.tolist()))
            about_map = raster.about()
        legends.refuse_strata(job, name, list(legend.values()))
        legend = legends.with_other_names(job, table, legend, [*mapped, *reference])
        if named := core.estimation.by_name(legend, reference, mapped):
            reference, mapped = named
            job.info(f"Codes are matched with names by the legend of '{name}'.")
        with about_map:
            core.estimation.refuse_continuous(mapped, reference)
        with layer.about(reference_field):
            core.estimation.refuse_continuous(reference, mapped)
        reference, mapped = _spelled_alike(job, reference, mapped)
        nodata = np.array([core.labels.label(value) == core.labels.EMPTY for value in mapped])
        warn_of_nodata(job, table, design, name, nodata)

        estimator = job.choice("ESTIMATOR", common.ESTIMATORS)
        choice = meanings.read(job, design, table)
        options = replace(
            common.options(job, table),
            estimator=estimator,
            meaning=choice.meaning,
            progress=progress,
        )
        title = partial(legends.title, legend)
        assess = partial(core.estimation.map_accuracy, design, reference, mapped, name_class=title)
        with layer.about(map_field if nodata.all() else reference_field):
            accuracy = assess(**vars(choice.at_first(options)))
        choice.otherwise(job, name, lambda **other: assess(**other).summary, options)
        tally = None
        if account.fields(layer, reference_field):
            quietly = vars(replace(options, progress=job.check_cancelled))
            again = partial(core.estimation.map_accuracy, design, mapped=mapped, **quietly)
            tally = account.tell(job, table, reference, mapped, again)
        setting = choice.told(common.setting(job, visits))
        strata = np.array(design.strata.labels)[design.stratum].tolist()
        if strata == list(map(core.labels.label, mapped)):
            setting = replace(setting, name_stratum=title)
        titles = {label: title(label) for label in accuracy.classes}
        return Findings(
            {name: accuracy.summary},
            [
                *report.accuracy_answers(name, accuracy, titles, setting),
                *([tally.sentence] if tally and not tally.all_sure else []),
            ],
            lambda: report.with_labels(
                report.accuracy_page(name, accuracy, titles, setting), tally
            ),
            tables={"OUTPUT_MATRIX": _matrix(accuracy)},
        )


def _matrix(accuracy: core.estimation.Accuracy) -> dict[str, Any]:
    classes = np.array(accuracy.classes, dtype=object)
    return {
        "map": np.repeat(classes, len(classes)),
        "reference": np.tile(classes, len(classes)),
        "count": accuracy.counts.ravel(),
        "proportion": accuracy.proportions.ravel(),
    }


def _spelled_alike(job: jobs.Job, reference: list[Any], mapped: list[Any]) -> list[list[Any]]:
    """Both sides together, or 'Forest' on the map and 'forest' on the ground would be an error."""
    labels = core.labels
    if spellings := labels.respellings(labels.group([*mapped, *reference])):
        pairs = (f"'{text}' as '{usual}'" for text, usual in spellings.items())
        job.warn(f"Classes are read whatever their letter case: {core.errors.listing(pairs)}.")
    return [[spellings.get(labels.label(v), v) for v in side] for side in (reference, mapped)]


def _warn_of_codes(table: reading.Table, field: str) -> None:
    """A class such as -9999 came from a raster that did not flag it as nodata."""
    classes = core.labels.group(table.values(field))
    codes = [float(t) if core.values.NUMBER.fullmatch(t) else np.nan for t in classes.labels]
    # Large codes such as 999 are often classes.
    table.warn_of_nodata(field, np.minimum(codes, 0)[classes.codes])


def _map_field(job: jobs.Job, sample: reading.Source) -> str:
    """Empty if the map is a raster."""
    if MAP.given(job):
        return job.text(MAP.field)
    if found := sample.find_field(DRAWN_CLASS):
        return found
    raise core.QuadratError(
        f"{sample.title} has no field '{DRAWN_CLASS}'. Give the map as {MAP.either(job)}."
    )
