"""quadrat:validatemap"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ..deferred import core, jobs, np, reading, report
from ..parameters import Form, Start
from . import common, meanings
from .estimator import Estimator, Findings
from .maps import MapParameters, warn_of_nodata

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...core.progress import Progress

FIRST = MapParameters("PREDICTED_FIELD", "MAP", "BAND")
OTHER = MapParameters("OTHER_FIELD", "OTHER_MAP", "OTHER_BAND")


class ValidateMap(Estimator):
    ID = "validatemap"
    TITLE = "Validate map"
    GROUP = "estimation"
    TAGS = "accuracy,rmse,mean error,bias,model efficiency,r2,soil map,compare maps"
    HELP = (
        "Estimates how far a map of numbers is from the truth, over the whole population and with "
        "standard errors, from a probability sample that was not used to make the map.",
        "An error is the map minus the observation. You get the mean error (me), the mean absolute "
        "and squared errors (mae, mse, rmse), the model efficiency (mec: 1 is perfect, and 0 no "
        "better than the mean) and the squared correlation (r2).",
        "Predictions come from a field or a raster. With a second map, you also get the difference "
        "in mse, which tells whether one is really better. Places where a map has no value are "
        "counted, and its measures describe the rest.",
        "Run it after Join field data. You get a table and a report. For a map of classes, use "
        "Assess accuracy.",
    )
    NEXT = (
        "Next, read the results and any warnings. To use the map for a more precise mean or "
        "total, run Estimate with it as an auxiliary."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.field(
            "OBSERVED_FIELD",
            "Observed values",
            numeric=True,
            help="What was measured at each site, in the unit of the map.",
        )
        FIRST.declare(form, "The map's values", "Band of the map", numeric=True)
        OTHER.declare(
            form,
            "Another map to compare with",
            "Band of the other map",
            numeric=True,
            advanced=True,
        )
        meanings.declare_by_area(form)
        common.declare_domains(form)
        form.choice("ESTIMATOR", "Estimator", common.ESTIMATORS, advanced=True)
        common.declare(form, area_unit_advanced=True)

    def check(self, job: jobs.Job) -> None:
        if not FIRST.given(job):
            raise core.QuadratError(f"Give the map as {FIRST.either(job)}.")
        OTHER.given(job)

    def fields(self, job: jobs.Job, layer: reading.Layer) -> tuple[list[str], list[str]]:
        others = [job.text(name) for name in ("DOMAIN_FIELD", FIRST.field, OTHER.field)]
        return [job.text("OBSERVED_FIELD")], others

    def analyse(
        self, job: jobs.Job, visits: reading.Round, measured: list[str], progress: Progress
    ) -> Findings:
        design, table, layer = visits.design, visits.table, visits.table.layer
        (observed_field,) = measured
        observed, domains = table.numbers(observed_field), common.domains(job, table)
        estimator = job.choice("ESTIMATOR", common.ESTIMATORS)
        choice = meanings.read(job, design, table)
        options = replace(
            common.options(job, table),
            estimator=estimator,
            meaning=choice.meaning,
            progress=progress,
        )

        maps: dict[str, Floats] = {}
        for parameters in (FIRST, OTHER):
            if parameters.given(job):
                name, predicted = _predictions(job, table, design, parameters)
                maps[f"{name} (other)" if name in maps else name] = predicted
        summaries = {}
        for place, (name, predicted) in enumerate(maps.items()):
            shares = (step / len(maps) for step in (place, place + 1))
            options = replace(options, progress=core.progress.part(progress, *shares))
            validate = partial(core.estimation.map_quality, design, observed, predicted)
            with layer.about(observed_field):
                summaries[name] = validate(domains=domains, **vars(choice.at_first(options)))
            choice.otherwise(job, name, validate, options)
        if len(maps) == 2:
            (name, first), (_, other) = maps.items()
            with layer.about(observed_field):
                difference = core.estimation.map_difference(
                    design, observed, first, other, domains=domains, **vars(options)
                )
            both = (*summaries[name].estimates, *difference.estimates)
            summaries[name] = replace(summaries[name], estimates=both)
            if (np.isnan(first) != np.isnan(other)).any():
                job.warn("The difference in mse is for the places where both maps have a value.")
        setting, domain_field = choice.told(common.setting(job, visits)), job.text("DOMAIN_FIELD")
        observations = (observed_field, observed)
        return Findings(
            summaries,
            report.validation_headlines(summaries, setting),
            lambda: report.validation_page(summaries, maps, observations, setting, domain_field),
        )


def _predictions(
    job: jobs.Job, sample: reading.Table, design: core.design.Design, parameters: MapParameters
) -> tuple[str, Floats]:
    """A map's name, and its value at each row; NaN where it has none."""
    if name := job.text(parameters.field):
        values = sample.numbers(name)
    else:
        raster, values = parameters.pixels(job, sample)
        name = raster.name
        if raster.unit:
            job.info(f"The observations are taken to be in '{raster.unit}', as {raster.title} is.")
        for value in core.geometry.nodata.doubtful(values):
            rows = core.values.name_rows(np.flatnonzero(values == value), sample.name_row)
            job.warn(
                f"The {raster.title} holds {value:.15g} at {rows}, far from its other values, and "
                f"that counts as a prediction. If it stands for no data, "
                f"{reading.how_to_flag(value)}."
            )
    warn_of_nodata(job, sample, design, name, np.isnan(values))
    return name, values
