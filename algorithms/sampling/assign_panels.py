"""quadrat:assignpanels"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading
from ..estimation import timing
from ..parameters import Form, Start
from . import first_campaign

DESIGNS = {
    "Static-synchronous: the same sites every time": "static-synchronous",
    "Independent-synchronous: new sites every time": "independent-synchronous",
    "Serially alternating: panels take turns": "serially alternating",
    "Supplemented panel: some sites stay, the rest are new": "supplemented panel",
    "Rotating panel: each site stays for some visits": "rotating panel",
}


class AssignPanels(Algorithm):
    ID = "assignpanels"
    TITLE = "Assign panels"
    GROUP = "sampling"
    TAGS = "monitoring,revisit,rotating panel,permanent plots,space-time,schedule,network"
    HELP = (
        "Plans a monitoring network: splits a sample at random into panels, and gives one row for "
        "each visit.",
        "The sample holds all sites ever to be visited. For n sites at each of r times, draw n for "
        "a static design, r × n for an independent one and period × n for alternating panels. The "
        "log says what your number gives. Every time needs two sites in each stratum.",
        "If the sample has been measured already, that campaign is the first of the times, and its "
        "values stay there.",
        "Revisits make change precise; new sites make the average over the times precise and "
        "spare the plots. Compare panels tries all five designs on your own data.",
    )
    NEXT = (
        "Next, run Export for field work and Join field data for each campaign. From the second "
        "on, run Estimate change and trend."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample of all sites", start=Start(role="sample"))
        form.choice(
            "DESIGN",
            "Space-time design",
            DESIGNS,
            help="Which sites are visited when. The same sites every time measure change best.",
        )
        form.text("TIMES", "Years or dates, separated by commas", help="As in 2025,2030,2035.")
        declare_pattern(form)
        first_campaign.declare(form)
        form.date_order()
        form.seed()
        form.output("OUTPUT", "Visits", compat.ANY_GEOMETRY)
        form.figure("SITES_PER_TIME", "Average number of sites per time")

    def check(self, job: jobs.Job) -> None:
        job.require("TIMES", "Monitoring")
        times = timing.listed(job, "TIMES")
        core.sampling.panels.Pattern(job.choice("DESIGN", DESIGNS), len(times), **pattern(job))

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, times = job.layer("INPUT"), timing.listed(job, "TIMES")
        design, table = reading.read_sample(layer, [], job.progress(0, 30))
        if isinstance(design, core.design.Network):
            raise core.QuadratError(
                f"{layer.title} already has a row for each visit. Use the sample that it was made "
                "from."
            )
        # With the seed of the draw, that stream would tie a site's panel to its place in the frame.
        rng = np.random.default_rng(job.random().integers(2**63))
        with layer.about():
            network = core.sampling.assign_panels(
                design, times, job.choice("DESIGN", DESIGNS), rng=rng, **pattern(job)
            )
        job.progress(30, 40)(0.5)
        job.warn(*network.warnings)
        per_time = [int(part.main.sum()) for part in network.designs]
        counts = (f"{n:,} at {core.times.describe(t)}" for n, t in zip(per_time, network.times))
        job.info(f"{design.main.sum():,} sites give {core.errors.listing(counts, most=50)}.")
        if core.design.adjustments.phases.PHASES.is_in(design):
            due = (f"{(part.needed('phase') == 2).sum():,}" for part in network.designs)
            job.info(f"Of those, the second phase measures {core.errors.listing(due, most=50)}.")

        def kept(name: str) -> Any:
            return reading.ids_or_labels(table.groups(name))

        seed = reading.Round(design, table).seed
        columns = core.design.network_to_columns(
            network,
            sites=kept("q_id"),
            unit=kept("q_unit"),
            seed=int(seed) if seed.isdecimal() else None,
        )
        columns["q_seed_pan"] = np.full(len(network), job.results["SEED_USED"])
        stored = core.design.columns
        measured = first_campaign.measured_fields(job, layer)
        jobs.copy_rows(
            job,
            "OUTPUT",
            first_campaign.visits(job, layer, table, network, measured) if measured else table,
            columns,
            rows=None if measured else network.site,
            without=[name for name in stored.NAMES if name not in (*stored.AREAS, *stored.SEEDS)],
            quietly=True,
            progress=job.progress(50, 100),
        )
        average = sum(per_time) / len(per_time)
        return {"SITES_PER_TIME": int(average) if average.is_integer() else average}


def declare_pattern(form: Form, *, advanced: bool = False) -> None:
    form.integer(
        "PERIOD",
        "Alternating panels, or visits to a rotating site",
        2,
        minValue=1,
        advanced=advanced,
        help="Used by the serially alternating and the rotating design.",
    )
    form.number(
        "PERMANENT_PCT",
        "Supplemented panel: sites that stay (% of each time's)",
        50,
        maxValue=100,
        advanced=advanced,
    )


def pattern(job: jobs.Job) -> dict[str, Any]:
    return {"period": job.integer("PERIOD"), "permanent": job.number("PERMANENT_PCT") / 100}
