"""The parameter CLUSTER: each point that is drawn becomes a cluster of plots."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ..deferred import core, jobs, np, reading
from ..parameters import Form

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...core.sampling.clusters import Clusters, ClusterSample
    from ...core.sampling.enlarge import Growth
    from .existing import Existing

_NOTABLE_DISTORTION = 0.02


def declare(form: Form) -> None:
    form.text(
        "CLUSTER",
        "Plots of a cluster (metres east and north)",
        optional=True,
        advanced=True,
        help="As in 0 0,100 0,100 100. The size and the reserves then count clusters, and each "
        "plot inside the area gets a row.",
    )
    form.figure("PLOT_COUNT", "Points or plots, without reserves")


def offsets(job: jobs.Job) -> Floats:
    with reading.naming(f"In {job.label('CLUSTER')}"):
        return core.sampling.clusters.layout(job.text("CLUSTER"))


def of(job: jobs.Job, layer: reading.Layer, zones: core.sampling.Zones) -> Clusters:
    with layer.about():
        return core.sampling.clusters.Clusters(zones, offsets(job), job.progress(30, 35))


def add(
    job: jobs.Job, clusters: Clusters, old: Existing, held: Floats, growth: Growth
) -> ClusterSample:
    """`held` are the plots of the sample that is added to."""
    plot = old.table.numbers("q_plot", complete=True).astype(int) - 1
    origins, differs = clusters.origins_of(old.design, held, plot, old.origin.rounding_m)
    old.origin.refuse_rows(differs, f"the cluster has other plots than {job.label('CLUSTER')}")
    more = core.sampling.enlarge.in_zones(
        growth, clusters.origins, origins, rng=old.random(), progress=job.progress(35, 60)
    )
    sample = clusters.after(old.design, plot, more, job.progress(60, 70))
    return replace(sample, points=np.vstack([held, sample.points[len(held) :]]))


def log(job: jobs.Job, clusters: Clusters, sample: ClusterSample) -> None:
    design, counted = sample.design, core.errors.counted
    drawn, plots = design.present.sum(), design.main.sum()
    beyond = drawn * len(clusters.offsets) - plots
    place = "their stratum" if len(design.present) > 1 else "the area"
    job.info(
        f"{counted(plots, 'plot')} in {counted(drawn, 'cluster')}."
        + f" Plots beyond {place}, which get no row and no visit: {beyond:,}." * bool(beyond)
    )
    error = core.geometry.planes.length_distortion(sample.points, clusters.zones.crs)
    if error > _NOTABLE_DISTORTION:
        job.warn(
            f"The area is so large that no map keeps its distances: those between plots are up to "
            f"{error:.0%} off, and their directions turn. The estimates stay right. Find the plots "
            "by their coordinates."
        )
