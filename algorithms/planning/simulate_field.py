"""quadrat:simulatefield"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading
from ..parameters import Form, Start

VARIOGRAMS = {"Exponential": "exponential", "Spherical": "spherical"}

_LEAST_CORRELATION = 0.05


class SimulateField(Algorithm):
    ID = "simulatefield"
    TITLE = "Simulate field"
    GROUP = "planning"
    TAGS = "simulation,gaussian random field,variogram,geostatistics,autocorrelation,nugget,sill"
    HELP = (
        "Makes up values for every unit of a frame, with the spatial pattern that a variogram "
        "describes, so that you can try designs where you have no map of the variable.",
        "The nugget is the variance that even the closest neighbours do not share. The partial "
        "sill is the variance in patches, and the range sets their size. Take them from a paper, "
        "or from the report of Grid variance.",
        "The values are normally distributed, so they can be negative, and are those at the "
        "units' centres. Each field is another outcome of the same model, and its own mean and "
        "variance differ from the model's, the more so the longer the range.",
        "You get the frame with the fields sim_1, sim_2 and so on.",
    )
    NEXT = "Next, run Compare designs on the field sim_1, and on any further ones."

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Frame", compat.ANY_GEOMETRY, start=Start(role="frame"))
        form.number("MEAN", "Mean", 10, minValue=-1e300)
        form.number(
            "NUGGET",
            "Nugget (a variance)",
            0,
            help="The variance that even the closest neighbours do not share.",
        )
        form.number(
            "SILL",
            "Partial sill (a variance)",
            1,
            help="The variance in patches, whose size the range sets.",
        )
        form.number(
            "RANGE",
            "Range (m)",
            optional=True,
            suggested=1000,
            help="For the exponential model, a in 1 - exp(-h/a): values are alike up to about "
            "three times as far. For the spherical, the distance at which they stop being alike.",
        )
        form.choice("VARIOGRAM", "Variogram model", VARIOGRAMS)
        form.integer("FIELDS", "Number of fields", 1, minValue=1)
        form.seed()
        form.output("OUTPUT", "Simulated frame", compat.ANY_GEOMETRY)

    def check(self, job: jobs.Job) -> None:
        _check_request(job, 1)

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        frame, variogram = job.layer("INPUT"), _variogram(job)
        plane = reading.Plane(frame, job.context, job.progress(0, 15))
        plane.require_positions("Simulated fields")
        with frame.about():
            _check_request(job, len(plane.points))
            _check_range(job, variogram, plane.points)
            values = core.planning.gaussian_fields(
                plane.points,
                variogram,
                mean=job.number("MEAN"),
                fields=job.integer("FIELDS"),
                rng=job.random(),
                progress=job.progress(15, 80),
            )
        job.info(
            f"sim_1 has the mean {values[0].mean():,.4g} and the variance {values[0].var():,.4g}. "
            f"The model's are {job.number('MEAN'):,.4g} and "
            f"{variogram.nugget + variogram.sill:,.4g}."
        )
        columns = {f"sim_{number}": field for number, field in enumerate(values, start=1)}
        jobs.copy_rows(job, "OUTPUT", plane.table, columns, progress=job.progress(80, 100))
        return {}


def _variogram(job: jobs.Job) -> core.design.Variogram:
    return core.design.Variogram(
        job.choice("VARIOGRAM", VARIOGRAMS),
        job.number("NUGGET"),
        job.number("SILL"),
        job.optional_number("RANGE") or 0.0,
    )


def _check_request(job: jobs.Job, units: int) -> None:
    fields, mean = job.integer("FIELDS"), job.number("MEAN")
    core.planning.fields.check_request(units, fields, _variogram(job), mean)


def _check_range(job: jobs.Job, variogram: core.design.Variogram, points: Any) -> None:
    """A range in kilometres or degrees would give noise, and no sign of it."""
    if not variogram.sill:
        job.ignore(["RANGE"], "without a partial sill")
        return
    spacing = core.planning.fields.usual_spacing(points)
    shared = variogram.nugget + variogram.sill - variogram(np.array(spacing))
    if np.isfinite(spacing) and shared < _LEAST_CORRELATION * variogram.sill:
        job.warn(
            f"Neighbouring units lie about {spacing:,.6g} m apart, so a range of "
            f"{variogram.range:,.6g} m gives almost no spatial pattern. The range is in metres."
        )
