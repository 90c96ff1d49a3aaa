"""quadrat:assigncomposites"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading
from ..parameters import Form, Start
from . import amended

POOLS = {"Within each stratum": False, "Across the strata": True}


class AssignComposites(Algorithm):
    ID = "assigncomposites"
    TITLE = "Assign composites"
    GROUP = "sampling"
    TAGS = "composite,bulking,pooling,bag,soil cores,laboratory,carbon,spcosa"
    HELP = (
        "Deals the sites of a sample at random into bags. The cores of a bag are mixed in equal "
        "parts and analysed once, which saves laboratory costs.",
        "Within each stratum, every stratum gets its own bags and its own mean. Across the "
        "strata, each bag takes equally many cores from every stratum. That needs the fewest "
        "analyses, and strata of equal size, such as Compact geographical strata makes of small "
        "whole cells.",
        "The standard error comes from the differences between bags, so few bags give a wide "
        "interval. Bags give means and totals, but no percentiles, classes or map errors.",
        "You get the sample with q_bulk, the number to write on the bag.",
    )
    NEXT = (
        "Next, run Export for field work. When the laboratory's results are back, run Join field "
        "data, which matches them on q_bulk, and then Estimate."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.integer(
            "COMPOSITES",
            "Composites (bags)",
            3,
            minValue=2,
            help="In each stratum, or in all if they are pooled across the strata.",
        )
        form.choice("POOL", "Pool the cores", POOLS)
        form.seed()
        form.output("OUTPUT", "Sample with composites", compat.ANY_GEOMETRY)
        form.figure("BAGS", "Number of bags")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, count = job.layer("INPUT"), job.integer("COMPOSITES")
        sample, table = reading.read_sample(layer, [], job.progress(0, 60))
        amended.warn_of_lost_rows(job, sample, table)
        options = {"across": job.choice("POOL", POOLS), "rng": amended.generator(job, 3)}
        with layer.about():
            if isinstance(sample, core.design.Design):
                sample = core.sampling.assign_composites(sample, count, **options)
            else:
                sample = core.sampling.bulking.assign_composites_over_time(sample, count, **options)
        bags = _log(job, amended.designs(sample), count)
        seed = {"q_seed_blk": job.results["SEED_USED"]}
        amended.write(job, table, sample, core.design.adjustments.composites.COMPOSITES, seed)
        return {"BAGS": bags}


def _log(job: jobs.Job, designs: tuple[core.design.Design, ...], count: int) -> int:
    design = min(designs, key=len)
    cores = np.unique(design.needed("bag")[design.main], return_counts=True)[1]
    each = " to ".join(f"{n:,}" for n in dict.fromkeys((cores.min(), cores.max())))
    at = " at each time, with the same numbers" * (len(designs) > 1)
    job.info(f"There are {len(cores):,} bags{at}. Each takes the cores of {each} sites.")
    if not design.main.all():
        job.info("A reserve's core counts as being in its bag once its q_status is 'done'.")
    if len(few := np.flatnonzero(np.min([one.present for one in designs], axis=0) < count)):
        names = core.errors.listing(map(design.describe_stratum, few))
        job.warn(f"There are under {count} sites in {names}, so each is a bag of its own.")
    elif cores.max() == 1:
        job.warn(
            f"Each bag holds one core, so nothing is pooled. Lower {job.label('COMPOSITES')}, or "
            f"change {job.label('POOL')}."
        )
    return len(cores)
