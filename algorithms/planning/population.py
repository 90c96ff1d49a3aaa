"""What `samplesize` knows beforehand: typed, or from a raster, a frame or a table of strata."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from ..deferred import convert, core, jobs, np, reading
from ..estimation import meanings
from ..frames import on_raster
from ..parameters import Form
from ..sampling import sizes

if TYPE_CHECKING:
    from ...core.arrays import Floats

TABLE_FIELDS = {
    "SIZE_FIELD": "Table of strata: size",
    "SD_FIELD": "Table of strata: standard deviation",
    "MEAN_FIELD": "Table of strata: mean",
    "PROPORTION_FIELD": "Table of strata: or a proportion (0 to 1)",
}
TYPED = ("SD", "MEAN", "PROPORTION")
_PRECISIONS = ("RELATIVE_ERROR", "STANDARD_ERROR", "DETECT")
_OWN_TABLES = {"area_m2": "areas", "units": "numbers of units"}
"""The sizes in the tables of `stratifyraster` and `stratify`, whose fields need no naming."""


def declare(form: Form) -> None:
    form.raster(
        "PRIOR_RASTER",
        "Or a prior raster, over the polygons",
        optional=True,
        help="The plan is then for random points in the polygons.",
    )
    form.band("PRIOR_BAND", "Band of the prior raster", of="PRIOR_RASTER", advanced=True)
    form.number(
        "SD",
        "Or, without a layer: standard deviation",
        optional=True,
        help="How much single sites differ from their mean. Take it from a pilot or a paper; a "
        "quarter of the usual range is a rough guess.",
    )
    form.number(
        "MEAN",
        "Without a layer: mean",
        optional=True,
        minValue=-sys.float_info.max,
        help="Needed for a relative error.",
    )
    form.number(
        "PROPORTION",
        "Or, without a layer: proportion (0 to 1)",
        optional=True,
        advanced=True,
        help="The share of sites that you expect to be of a class. 0.5 needs the most sites for "
        "a given standard error.",
    )
    for name, label in TABLE_FIELDS.items():
        form.field(name, label, numeric=True, optional=True, advanced=True)
    form.flag(
        "SIZE_IS_AREA",
        "Table of strata: sizes are areas or shares",
        advanced=True,
        help="Otherwise whole numbers are taken for counts of units, which limit the sample.",
    )
    form.flag(
        "INVERSE_COST",
        "Plan for a draw by inverse root cost",
        advanced=True,
        help="For that method of Draw sample, which favours cheap units. Needs a frame with costs.",
    )


def _is_set(job: jobs.Job, name: str) -> bool:
    return job.flag(name) if name in ("SPATIAL", "INVERSE_COST") else job.given(name)


def _refuse_beside(job: jobs.Job, chosen: str, others: list[str], purpose: str) -> None:
    for name in (name for name in others if _is_set(job, name)):
        raise core.QuadratError(
            f"{job.label(chosen)} is for {purpose}, and does not go with {job.label(name)}. Use "
            "one or the other."
        )


def check(job: jobs.Job) -> None:
    of_frame = ["PRIOR_FIELD", "SPATIAL", "INVERSE_COST"]
    if typed := [name for name in TYPED if job.given(name)]:
        if job.given("INPUT"):
            raise core.QuadratError(
                f"With {job.label(typed[0])}, leave {job.label('INPUT')} empty. The draw will "
                "share the planned size among your strata."
            )
        of_layers = ["PRIOR_RASTER", "BUDGET", *of_frame, *TABLE_FIELDS]
        _refuse_beside(job, typed[0], of_layers, "a plan without a layer")
        if job.given("PROPORTION"):
            _refuse_beside(job, "PROPORTION", ["SD", "MEAN"], "a class")
            if not 0 < job.number("PROPORTION") < 1:
                raise core.QuadratError(
                    f"{job.label('PROPORTION')} must lie between 0 and 1. For 25%, enter 0.25."
                )
        else:
            job.require("SD", "A plan without a layer")
            if job.given("RELATIVE_ERROR"):
                job.require("MEAN", "A relative error")
        job.ignore(["STRATA_FIELD", "COST_FIELD", "AREA_FIELD"], "without a layer")
        return
    if not job.given("INPUT"):
        raise core.QuadratError(
            f"Give {job.label('INPUT')}, or type {job.label('SD')} or {job.label('PROPORTION')}."
        )
    if job.given("PRIOR_RASTER"):
        _refuse_beside(job, "PRIOR_RASTER", [*of_frame, *TABLE_FIELDS], "points in polygons")
    elif given := [name for name in TABLE_FIELDS if job.given(name)]:
        _refuse_beside(job, given[0], of_frame, "a table of strata")
    elif job.flag("INVERSE_COST"):
        _refuse_beside(job, "INVERSE_COST", ["SPATIAL"], "unequal probabilities")
        job.require("COST_FIELD", "A draw by inverse root cost")
    if job.given("PROPORTION_FIELD") and (job.given("SD_FIELD") or job.given("MEAN_FIELD")):
        raise core.QuadratError(
            f"{job.label('PROPORTION_FIELD')} fixes the mean and the standard deviation. Leave "
            "those fields empty."
        )


def read(
    job: jobs.Job, layer: reading.Layer | None
) -> tuple[core.planning.Population, float | None]:
    """The strata, and the spatial correlation if that is asked for."""
    if layer is None:
        return _typed(job), None
    if job.given("PRIOR_RASTER"):
        return _from_raster(job, layer), None
    if size := _size_in_own_table(job, layer):
        job.info(
            f"{layer.title} is read as a table of strata, with their {_OWN_TABLES[size]} as sizes."
        )
        fields = {"SIZE_FIELD": size, "SD_FIELD": "sd", "MEAN_FIELD": "mean"}
        # Strata of classes have no prior, and can still be given a size.
        if all(map(core.values.is_missing, layer.read(["sd"]).values("sd"))):
            fields = {"SIZE_FIELD": size}
    else:
        fields = {name: job.text(name) for name in TABLE_FIELDS if job.given(name)}
    if fields:
        of_areas = size == "area_m2" or job.flag("SIZE_IS_AREA")
        job.ignore(["AREA_FIELD"], "with a table of strata")
        if meanings.kind(job) in ("density", "level") and not of_areas:
            job.warn(
                f"{job.label('VALUES')} does not change a plan from a table of strata. Give the "
                f"strata's areas as their sizes, and tick {job.label('SIZE_IS_AREA')}."
            )
        return _from_table(job, layer, fields, of_areas=of_areas), None
    if job.flag("SPATIAL") or any(map(job.given, _PRECISIONS)):
        job.require("PRIOR_FIELD", "Planning a precision from a frame")
    spatial = job.flag("SPATIAL")
    read_frame = layer.read_polygons if spatial else layer.read
    frame = read_frame(
        [*sizes.fields(job), *meanings.fields(job, layer)], progress=job.progress(0, 50)
    )
    prior = frame.numbers(job.text("PRIOR_FIELD")) if job.given("PRIOR_FIELD") else None
    cost = sizes.checked_costs(job, frame) if job.given("COST_FIELD") else None
    areas = _areas(job, frame)
    with layer.about():
        population = core.planning.Population.of_frame(
            sizes.strata(job, frame),
            prior=prior,
            cost=cost,
            area_m2=areas,
            name_row=frame.name_row,
            inverse_cost=job.flag("INVERSE_COST"),
        )
        if prior is None or not spatial:
            return population, None
        return population, core.planning.population.edge_correlation(frame.geometries, prior)


def _areas(job: jobs.Job, frame: reading.Table) -> Floats | None:
    """Those of the units, if the plan is for a mean over the land."""
    kind = meanings.kind(job)
    if kind == "amount" or not job.given("PRIOR_FIELD"):
        job.ignore(["AREA_FIELD"], "for amounts" if kind == "amount" else "without a prior")
        return None
    areas = reading.unit_areas(frame, job.text("AREA_FIELD"), job.progress(50, 80))
    if kind == "implied":
        if areas is not None:
            meanings.warn_of_unequal_units(job, frame, areas)
        return None
    if areas is None:
        meanings.lack_areas(job, frame.layer)
    return areas


def _typed(job: jobs.Job) -> core.planning.Population:
    mean, sd = job.optional_number("MEAN"), job.optional_number("SD")
    if job.given("PROPORTION"):
        mean = job.number("PROPORTION")
        sd = (mean * (1 - mean)) ** 0.5
    if not sd:
        raise core.QuadratError(f"{job.label('SD')} must be above 0, or one site would do.")
    means = None if mean is None else np.array([mean])
    whole = (core.labels.WHOLE,)
    return core.planning.Population(whole, np.ones(1), np.array([sd]), means, countable=False)


def _from_raster(job: jobs.Job, layer: reading.Layer) -> core.planning.Population:
    """Points in each stratum's polygons vary as the raster's pixels there do."""
    if meanings.kind(job) == "amount":
        raise core.QuadratError(
            f"{job.label('PRIOR_RASTER')} plans for points, and a point holds no amount. Choose a "
            f"density or a level under {job.label('VALUES')}, or run Add raster mean on a frame."
        )
    job.ignore(["AREA_FIELD"], "for points")
    raster = job.raster("PRIOR_RASTER", job.band("PRIOR_BAND"))
    table = layer.read_polygons(sizes.fields(job), progress=job.progress(0, 10))
    strata, crs = sizes.strata(job, table), convert.crs_text(layer.crs)
    with layer.about():
        zones = core.geometry.zones.dissolve(table.geometries, strata, crs, job.progress(10, 30))
    mosaic = core.geometry.mosaic.Mosaic.of(zones)
    area_m2 = on_raster.true_areas(layer, mosaic, job.progress(30, 35))
    found = on_raster.means(job, layer, mosaic, area_m2, raster, job.progress(35, 90), with_sd=True)
    cost = None
    if job.given("COST_FIELD"):
        land = core.geometry.geodesy.true_areas(table.geometries, crs, job.check_cancelled)
        summed = np.bincount(strata.codes, land * sizes.checked_costs(job, table))
        cost = summed / np.maximum(np.bincount(strata.codes, land), 1e-300)
    with layer.about():
        return core.planning.population.of_land(
            strata.labels, area_m2, found.mean, found.sd, found.nodata, cost
        )


def is_table(job: jobs.Job) -> bool:
    """Whether INPUT has a row for each stratum."""
    return any(map(job.given, TABLE_FIELDS)) or bool(_size_in_own_table(job, job.layer("INPUT")))


def _size_in_own_table(job: jobs.Job, layer: reading.Layer) -> str:
    """Empty if the layer is no such table."""
    names = "PRIOR_FIELD", "SPATIAL", "INVERSE_COST", *TABLE_FIELDS
    if layer.has_geometry or any(_is_set(job, name) for name in names):
        return ""
    has_figures = all(map(layer.find_field, ("stratum", "sd", "mean")))
    return next(filter(layer.find_field, _OWN_TABLES), "") if has_figures else ""


def _from_table(
    job: jobs.Job, layer: reading.Layer, fields: dict[str, str], *, of_areas: bool
) -> core.planning.Population:
    """`fields` are by their parameter."""
    fields = {**fields, "COST_FIELD": job.text("COST_FIELD")}
    label_field = job.text("STRATA_FIELD") or layer.find_field("stratum") or ""
    table = layer.read([label_field, *fields.values()])
    if label_field:
        groups = table.groups(label_field, complete=True)
    else:
        groups = core.labels.group(
            range(1, len(table) + 1) if len(table) > 1 else [core.labels.WHOLE]
        )
    if groups.repeated:
        repeated = core.errors.quoted(groups.repeated)
        raise core.QuadratError(
            f"{layer.title} has more than one row for stratum {repeated}. A table of strata needs "
            f"one each; for a frame, use {job.label('PRIOR_FIELD')}."
        )

    def column(name: str) -> Floats | None:
        if not (field := fields.get(name)):
            return None
        if name == "PROPORTION_FIELD":
            return table.probabilities(field)[np.argsort(groups.codes)]
        return table.numbers(field, complete=True)[np.argsort(groups.codes)]

    if len(table) > 1 and "SIZE_FIELD" not in fields:
        job.require("SIZE_FIELD", f"A table of {len(table)} strata")
    size, sd, mean = column("SIZE_FIELD"), column("SD_FIELD"), column("MEAN_FIELD")
    countable = size is not None and not (size % 1).any() and not of_areas
    countable = countable and not table.holds_percentages(fields["SIZE_FIELD"])
    if not countable:
        job.info("The sizes are no counts of units, so the population is taken as endless.")
    size = np.ones(1) if size is None else size
    if (proportion := column("PROPORTION_FIELD")) is not None:
        with layer.about(job.text("PROPORTION_FIELD")):
            units = size if countable else np.full(len(size), np.inf)
            sd, mean = core.planning.population.proportion_deviations(proportion, units), proportion
    cost = column("COST_FIELD")
    with layer.about():
        return core.planning.Population(groups.labels, size, sd, mean, cost, countable)
