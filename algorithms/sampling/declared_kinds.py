"""For `declaredesign`: what each design needs, and the design that the inputs describe."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..deferred import core, jobs, np, reading
from . import declared_hints, declared_sizes
from .unit_methods import locate

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...core.design import Design, Measure
    from ...core.labels import Groups

DESIGNS = {
    "Simple random, with or without strata": "simple",
    "Systematic in a list": "list",
    "Grid": "grid",
    "Spatially balanced": "balanced",
    "Unequal probability, with replacement": "unequal_wr",
    "Unequal probability": "unequal",
    "Two-stage": "twostage",
    "Clusters of plots": "cluster",
}
CLUSTERS = {"Each row counts alike": False, "Each cluster counts alike": True}

_USED_BY = {
    "PROB_FIELD": ("balanced", "unequal_wr", "unequal", "twostage"),
    "ORDER_FIELD": ("list",),
    "PSU_FIELD": ("twostage", "cluster"),
    "PSU_SIZE_FIELD": ("twostage",),
    "SSU_COUNT": ("twostage",),
    "CLUSTERS": ("cluster",),
}


def check(job: jobs.Job) -> None:
    kind, weighted = job.choice("DESIGN", DESIGNS), job.given("WEIGHT_FIELD")
    titles = {name: f"'{title}'" for title, name in DESIGNS.items()}
    for name, kinds in _USED_BY.items():
        is_set = job.choice(name, CLUSTERS) if name == "CLUSTERS" else job.given(name)
        if is_set and kind not in kinds:
            raise core.QuadratError(
                f"{job.label(name)} does not fit this design. Choose "
                f"{' or '.join(map(titles.__getitem__, kinds))} as {job.label('DESIGN')}, or leave "
                "it as it was."
            )
    if kind.startswith("unequal") and not weighted and not job.given("PROB_FIELD"):
        raise core.QuadratError(
            f"The design {titles[kind]} needs {job.label('WEIGHT_FIELD')} or, under Advanced, "
            f"{job.label('PROB_FIELD')}."
        )
    if weighted and job.given("PROB_FIELD"):
        job.require_one("WEIGHT_FIELD", "PROB_FIELD")
    if kind in ("twostage", "cluster"):
        job.require("PSU_FIELD", f"The design {titles[kind]}")
    if kind == "twostage" and not weighted:
        job.require("PSU_SIZE_FIELD", f"Without weights, the design {titles[kind]}")
    if job.given("PHASE_STRATA_FIELD"):
        job.require("PHASE_FIELD", job.label("PHASE_STRATA_FIELD"))
    if job.given("X_FIELD") or job.given("Y_FIELD"):
        job.require("X_FIELD", "A position")
        job.require("Y_FIELD", "A position")
    if kind == "grid" and declared_sizes.unit(job)[0] is core.design.Measure.LENGTH:
        raise core.QuadratError(
            "A grid covers an area. For points at even steps along lines, choose "
            f"{titles['list']} as {job.label('DESIGN')}."
        )


def weights(job: jobs.Job, table: reading.Table) -> Floats:
    """In units, m² or m."""
    return table.sizes(job.text("WEIGHT_FIELD"), complete=True) * declared_sizes.unit(job)[1]


def read(job: jobs.Job, table: reading.Table, *, of_sites: bool = False) -> Design:
    """If `of_sites`, the rows are a network's sites, whose visits have any supplied weights."""
    kind, strata = job.choice("DESIGN", DESIGNS), core.labels.single_group(len(table))
    if job.given("STRATA_FIELD"):
        strata = table.groups(job.text("STRATA_FIELD"), complete=True)
    sizes, measure = declared_sizes.read(job, table, strata)
    if job.given("WEIGHT_FIELD"):
        design = _weighted(job, table, strata, sizes, measure, of_sites)
    elif kind == "twostage":
        design = _two_stage(job, table, strata, sizes, measure)
    elif kind == "cluster":
        design = _clusters(job, table, strata, sizes, measure)
    else:
        design = _one_stage(job, table, strata, sizes, measure, kind)
    if design.measure is core.design.Measure.UNKNOWN:
        job.warn("No size is given, so means can be estimated and totals cannot.")
    if design.measure is core.design.Measure.UNITS and not job.given("WEIGHT_FIELD"):
        _warn_of_far_size(job, design)
    declared_hints.warn(job, table, design)
    return design


def _weighted(
    job: jobs.Job,
    table: reading.Table,
    strata: Groups,
    sizes: Any,
    measure: Measure,
    of_sites: bool,
) -> Design:
    kinds, name = core.design.Kind, job.choice("DESIGN", DESIGNS)
    if name == "twostage":
        job.ignore(["PSU_SIZE_FIELD", *declared_sizes.WAYS], "in two stages with weights")
        job.info("With weights, PSUs count as clusters that were drawn with replacement.")
        name, sizes, measure = (
            "cluster",
            job.optional_number("SSU_COUNT"),
            declared_sizes.unit(job)[0],
        )
        if sizes is not None and measure is not core.design.Measure.UNITS:
            job.ignore(["SSU_COUNT"], "where the weights are areas or lengths")
            sizes = None
    chosen = kind = core.design.kinds.KINDS[name]
    if of_sites and kind in (kinds.SIMPLE, kinds.LIST, kinds.GRID):
        kind = kinds.UNEQUAL_REPLACED
        if chosen.rules.spread:
            job.warn(
                "With weights for each time, a grid or a list counts as drawn at random, which "
                "errs on the large side. If its sites weigh alike, give sizes instead of weights."
            )
    position = _position(job, table, needed=bool(kind.rules.positions))
    weight = weights(job, table)
    with table.layer.about():
        design = core.design.declare_weighted(
            strata,
            weight,
            sizes,
            kind=kind,
            measure=measure,
            order=_values(job, table, "ORDER_FIELD"),
            position=position,
            cluster=_cluster_labels(job, table) if kind.two_stage else None,
            name_row=table.name_row,
        )
        if job.choice("CLUSTERS", CLUSTERS) and not of_sites:
            design = core.design.weighted.shared_in_clusters(design, table.name_row)
    if chosen is kinds.SIMPLE and design.kind is not chosen:
        job.info(
            "The rows count as drawn with replacement, with the chances that the weights imply."
        )
    if design.kind is kinds.GRID:
        _describe_grid(job, design, position)
    if not of_sites:
        tell_weights(job, design)
    return design


def tell_weights(job: jobs.Job, design: Design, place: str = "") -> None:
    total = core.design.rows.describe_size(float(f"{design.weight.sum():.6g}"), design.measure)
    job.info(f"{place}The weights sum to {total}.")
    job.warn(*(place + doubt for doubt in core.design.weighted.doubts(design)))


def with_phases(job: jobs.Job, table: reading.Table, design: Design) -> Design:
    field = job.text("PHASE_STRATA_FIELD")
    phase, strata = table.numbers(job.text("PHASE_FIELD")), table.groups(field) if field else None
    with table.layer.about():
        design = core.design.declare_phases(design, phase, strata, name_row=table.name_row)
    job.info(f"{(phase == 2).sum():,} of {len(phase):,} rows are in the second phase.")
    job.warn(*core.design.adjustments.phases.uneven_rates(design))
    return design


def _values(job: jobs.Job, table: reading.Table, name: str) -> Any:
    return table.values(job.text(name)) if job.given(name) else None


def _probability(job: jobs.Job, table: reading.Table) -> Any:
    return table.probabilities(job.text("PROB_FIELD")) if job.given("PROB_FIELD") else None


def _cluster_labels(job: jobs.Job, table: reading.Table) -> Any:
    clusters = table.groups(job.text("PSU_FIELD"), complete=True)
    if job.given("STRATA_FIELD"):
        stratum = table.groups(job.text("STRATA_FIELD")).codes
        first = core.arrays.first_rows(clusters.codes)[clusters.codes]
        split = np.unique(clusters.codes[stratum != stratum[first]])
        # Where all labels of a stratum recur, each stratum has numbered its own clusters.
        smallest = np.unique(clusters.codes[stratum == np.bincount(stratum).argmin()])
        if len(split) and len(np.setdiff1d(smallest, split)):
            job.warn(
                f"Cluster {core.errors.quoted([clusters.labels[code] for code in split])} has rows "
                "in several strata, and counts as another cluster in each. If it is one, give all "
                "its rows the stratum that it was drawn in."
            )
    return clusters.row_labels


def _clusters(
    job: jobs.Job, table: reading.Table, strata: Groups, sizes: Any, measure: Measure
) -> Design:
    cluster, alike = _cluster_labels(job, table), job.choice("CLUSTERS", CLUSTERS)
    with table.layer.about():
        design = core.design.declare_clusters(
            strata, cluster, sizes, measure=measure, alike=alike, name_row=table.name_row
        )
    plots, counted = np.bincount(design.primary), core.errors.counted
    job.info(f"{counted(len(plots), 'cluster')} of up to {counted(plots.max(), 'plot')}.")
    if plots.max() == 1:
        job.warn(
            f"Each row is a cluster of its own. Check that {job.label('PSU_FIELD')} names the "
            "cluster and not the plot: otherwise standard errors are too small."
        )
    return design


def _one_stage(
    job: jobs.Job, table: reading.Table, strata: Any, sizes: Any, measure: Any, kind: str
) -> Design:
    options = {"order": _values(job, table, "ORDER_FIELD"), "probability": _probability(job, table)}
    options.update(kind=core.design.kinds.KINDS[kind], measure=measure, name_row=table.name_row)
    position = _position(job, table, needed=bool(core.design.kinds.KINDS[kind].rules.positions))
    with table.layer.about():
        design = core.design.declare(strata, sizes, position=position, **options)
    if kind == "grid":
        _describe_grid(job, design, position)
    return design


def _describe_grid(job: jobs.Job, design: Design, position: Any) -> None:
    dx, dy = (design.needed(name)[0] for name in ("dx", "dy"))
    job.info(f"The grid has {dx:,.5g} m between points in a row, and {dy:,.5g} m between rows.")
    job.warn(*core.design.scatter.grid_warnings(design, position))


def _position(job: jobs.Job, table: reading.Table, *, needed: bool) -> Any:
    if job.given("X_FIELD"):
        return np.column_stack(
            [table.numbers(job.text(n), complete=True) for n in ("X_FIELD", "Y_FIELD")]
        )
    if not needed:
        return locate(job, table, table.geometries) if table.layer.has_geometry else None
    if not table.layer.has_geometry:
        job.require("X_FIELD", f"This design, on {table.layer.title} without geometry,")
    table.layer.require_crs()
    return reading.in_metres(
        reading.all_centroids(table, "This design"), table.layer.crs, job.context
    )


def _two_stage(
    job: jobs.Job, table: reading.Table, strata: Any, sizes: Any, measure: Any
) -> Design:
    if measure.of_points:
        raise core.QuadratError("In a two-stage design, sizes count PSUs. Give them in units.")
    psu_size = table.sizes(job.text("PSU_SIZE_FIELD"), complete=True)
    probability = _probability(job, table)
    with table.layer.about():
        design = core.design.declare_two_stage(
            strata,
            table.values(job.text("PSU_FIELD")),
            psu_size,
            sizes,
            probability=probability,
            ssus=job.optional_number("SSU_COUNT"),
            name_row=table.name_row,
        )
    taken = np.bincount(design.primary)
    usual = np.bincount(taken).argmax()
    if probability is not None and len(twice := design.primary_row[taken >= 2 * usual]):
        job.warn(
            f"The PSU of {core.values.name_rows(twice, table.name_row)} has at least twice the "
            f"usual {usual} rows. If it was drawn more than once, give each draw its own label; "
            "otherwise it counts once and the estimate is wrong."
        )
    return design


def _warn_of_far_size(job: jobs.Job, design: Design) -> None:
    reached = design.weight.sum()
    if not 0.25 < reached / np.nan_to_num(design.size, nan=reached) < 4:
        job.warn(
            f"The weights sum to {reached:,.0f}, far from the population's size of "
            f"{design.size:,.0f}. Check that the probability is per draw with replacement, and of "
            "inclusion without."
        )
