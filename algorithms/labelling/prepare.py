"""The work of `preparelabels`."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from ...core import QuadratError
from ...core.arrays import Bools
from ...core.design import Design
from ...core.errors import counted, listing
from ...core.fieldwork import label_order
from ..job import Job
from ..reading import read_design
from . import classes, lists, sites
from .columns import Legend

MOST_ROWS = 1_000_000
_KEEP_ANSWERS = (
    "Choose another file or table. To go on labelling, open this one in the panel. For a further "
    "round, run Merge labels with it first, and give the result here: only the sites without an "
    "answer are then listed."
)


def run(job: Job) -> dict[str, Any]:
    lists.refuse_to_lose_answers(job, "OUTPUT", _KEEP_ANSWERS)
    layer = job.layer("INPUT")
    design, table = read_design(layer, sites.fields(layer), job.progress(0, 30))
    sample = sites.Sites(table)
    wanted = _still_open(job, sample)
    raster = job.raster("MAP", job.band()) if job.given("MAP") else None
    legend = classes.legend_for(job, table, raster)
    labellers, overlap = job.integer("LABELLERS"), job.number("OVERLAP_PCT") / 100
    # The draw may have had the same seed, and the order must not follow its numbers.
    rng = np.random.default_rng(job.random().integers(2**63))
    with layer.about():
        tasks = label_order.deal(design, wanted, labellers, overlap, rng, sample.strata.codes)
    if len(tasks.row) > MOST_ROWS:
        raise QuadratError(
            f"The lists would have {len(tasks.row):,} rows, and the limit is {MOST_ROWS:,}. Draw "
            "a smaller sample."
        )
    step = job.progress(40, 70)
    if raster is None:
        outlines = lists.own_outlines(table, tasks.row, step)
    else:
        outlines = lists.pixel_outlines(job, table, tasks.row, raster, step)
    # Two rounds with one seed are still two sets of lists.
    tag = job.results["SEED_USED"], len(design), len(tasks.row)
    lists.write(job, "OUTPUT", sample, tasks, outlines, legend, tag)
    _log(job, design, tasks, legend, layer.has_geometry)
    # The panel may have saved an answer meanwhile.
    lists.refuse_to_lose_answers(job, "OUTPUT", _KEEP_ANSWERS)
    return {"SITE_COUNT": int(wanted.sum())}


def _still_open(job: Job, sample: sites.Sites) -> Bools:
    pairs = zip(sample.verdicts(), sample.is_unchosen)
    states = ["in the first phase only" if unchosen else one.state for one, unchosen in pairs]
    wanted = np.array(states) == "unlabelled"
    closed = Counter("labelled" if s in ("agreed", "settled") else s for s in states)
    del closed["unlabelled"]
    reasons = listing(f"{count:,} {state}" for state, count in closed.items())
    if not wanted.any():
        raise QuadratError(
            f"{sample.table.layer.title} has no site left to label: {reasons}. To label them "
            "anew, rename or delete its field 'reference'. Merge labels lists disputed and unsure "
            "sites for a second look."
        )
    if closed:
        job.info(
            f"Left out {counted((~wanted).sum(), 'site')}: {reasons}. Merge labels keeps what "
            "the sample holds for them."
        )
    return wanted


def _log(
    job: Job, design: Design, tasks: label_order.Tasks, legend: Legend, has_geometry: bool
) -> None:
    if legend.classes:
        job.info(f"Classes: {listing((one.name for one in legend.classes), most=30)}.")
    else:
        job.warn(
            "There are no classes to choose from, so labellers must type each answer. Give "
            f"{job.label('CLASSES')} or {job.label('MAP')}."
        )
    if not has_geometry:
        job.warn("The sample has no geometry, so the panel cannot show where its sites are.")
    elif design.strata.pixels is not None and not job.given("MAP"):
        job.info(f"To show labellers the outline of each pixel, give {job.label('MAP')}.")
    is_main = design.main[tasks.row]
    for labeller, count in enumerate(np.bincount(tasks.labeller[is_main])[1:], start=1):
        job.info(f"Labeller {labeller} has {counted(count, 'site')}.")
    if shared := len(tasks.row) - len(np.unique(tasks.row)):
        job.info(f"Two labellers each will see {counted(shared, 'site')}.")
    if not is_main.all():
        job.info(
            f"From position {tasks.position[~is_main].min()} on, labeller 1 has the "
            f"{counted((~is_main).sum(), 'reserve')}, which need not be labelled."
        )
    if job.outputs.wants("OUTPUT") and job.outputs.destination("OUTPUT").provider == "memory":
        job.info("The layer is temporary. Save it as a GeoPackage before anyone labels it.")
