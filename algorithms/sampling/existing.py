"""The parameter EXISTING: a sample that a draw adds to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..deferred import core, jobs, np, reading
from ..parameters import Form, Options
from . import sizes
from .origin import Origin

if TYPE_CHECKING:
    from ...core.arrays import Floats, Ints
    from ...core.design import Design
    from ...core.sampling.enlarge import Growth

HELP = (
    "If a sample proves too small, give it as the sample to add to, with the input that it came "
    "from and the new total size. Its rows, ids and data stay, and q_added marks the further sites."
)
CAUTIONS = (
    "Settle the total once: adding sites until the answer looks good biases it. So does sharing "
    "the new sites among strata by the first sample's own values."
)


def declare(form: Form) -> None:
    form.layer(
        "EXISTING",
        "Sample to add to (the size is then the new total)",
        optional=True,
        help=f"It must come from the same input and strata. {CAUTIONS}",
    )


def read(job: jobs.Job, population: str) -> Existing | None:
    """`population` is the title of what is drawn from."""
    return Existing(job, population) if job.given("EXISTING") else None


class Existing:
    def __init__(self, job: jobs.Job, population: str) -> None:
        self._job, self.layer = job, job.layer("EXISTING")
        fields = filter(self.layer.find_field, ["map_class", "q_plot"])
        design, self.table = reading.read_sample(self.layer, fields, job.progress(0, 2))
        if isinstance(design, core.design.Network):
            raise core.QuadratError(
                f"{self.layer.title} is a monitoring sample, with a row for each visit. Add to the "
                "sample that it was made from."
            )
        self.design: Design = design
        self.origin = Origin(job, self.table, population)
        self._check_design()
        self._check_complete()
        if not job.given("PLAN") and job.integer("SIZE") < design.strata.drawn.sum():
            raise self._no_larger()

    def _check_design(self) -> None:
        design, title = self.design, self.layer.title
        if core.design.amendments.of(design):
            raise core.QuadratError(
                f"{title} was changed after the draw ({core.design.tag.Tag.of(design).name}). Add "
                "to the sample as it was drawn, and then repeat that step."
            )
        if design.kind not in core.sampling.enlarge.KINDS:
            raise _cannot_grow(f"{title} was drawn {design.rules.wording} ({design.kind.value})")
        if np.isnan(design.strata.size).any():
            raise core.QuadratError(
                f"{title} does not record the sizes of its strata, so nothing shows that it came "
                "from this population. Run 'Declare design' on it with those sizes."
            )
        if design.kind is core.design.Kind.BALANCED and design.measure is core.design.Measure.UNITS:
            equal = (design.strata.size / design.strata.drawn)[design.stratum]
            if not np.allclose(design.weight, equal, rtol=1e-9):
                raise _cannot_grow(f"{title} was drawn by size without replacement")

    def _check_complete(self) -> None:
        design, title, counted = self.design, self.layer.title, core.errors.counted
        if lost := int((design.strata.drawn - design.present).sum()):
            raise core.QuadratError(
                f"{title} lacks {counted(lost, design.rules.noun)} of the "
                f"{design.strata.drawn.sum():,} that were drawn. Clear any filter or selection, or "
                "restore the rows; a site that was not visited keeps its row, as 'missed'."
            )
        if self.is_clustered:
            plots = np.bincount(design.primary)[design.primary]
            for row in np.flatnonzero(plots < design.needed("psu_drawn")):
                raise core.QuadratError(
                    f"In {title}, the cluster of {self.table.name_row(row)} has lost a plot. Clear "
                    "any filter or selection, or restore the row."
                )
        if lost := self.rows_drawn - len(design.primary_row):
            self._job.warn(
                f"{title} lacks {counted(lost, 'reserve')}, and so will the enlarged sample. If "
                "any was visited, clear the filter or restore the rows, and run this again."
            )

    @property
    def is_clustered(self) -> bool:
        return self.design.kind in core.sampling.clusters.KINDS.values()

    @property
    def rows_drawn(self) -> int:
        """Sites or clusters, with the reserves whose rows are lost."""
        design = self.design
        spare: Floats | Ints | None = design.strata.reserves
        if spare is None and self.layer.find_field("q_reserves"):
            spare = self.table.numbers("q_reserves")[core.arrays.first_rows(design.stratum)]
        return int(design.strata.drawn.sum() + (0 if spare is None else np.nansum(spare)))

    @property
    def enlargements(self) -> int:
        """How often it was added to before."""
        if not self.layer.find_field("q_added"):
            return 0
        return int(np.nan_to_num(self.table.numbers("q_added")).max())

    def method(self, options: Options) -> str:
        """The sample's own, which the new sites must share."""
        own, asked = self.design.kind.value, self._job.choice("METHOD", options)
        if asked not in (kind.value for kind in core.sampling.enlarge.KINDS):
            chosen = next(label for label, value in options.items() if value == asked)
            raise _cannot_grow(f"{self._job.label('METHOD')} is '{chosen}'")
        if self.is_clustered and self._job.algorithm.parameterDefinition("CLUSTER"):
            own = core.sampling.clusters.kind_of_origins(self.design).value
        if own not in options.values():
            raise self.origin.refusal(f"its design is '{own}'.")
        return self.follow("METHOD", options, own)

    def follow(self, name: str, options: Options, own: str) -> str:
        """Warn if a choice differs from what the sample had."""
        if self._job.choice(name, options) != own:
            label = next(label for label, value in options.items() if value == own)
            self._job.ignore([name], f"here. Like {self.layer.title}, the new sites get '{label}'")
        return own

    def take_strata(self, labels: Sequence[str]) -> None:
        try:
            self.design = core.sampling.enlarge.in_strata(self.design, labels)
        except core.QuadratError as error:
            raise self.origin.refusal(str(error)) from None

    def random(self) -> np.random.Generator:
        """A stream of its own, as the first draw's seed would give the first draw's sites."""
        entropy = int(self._job.random().integers(2**63))
        return np.random.default_rng([entropy, len(self.design), self.enlargements + 1])

    def growth(self, planned: dict[str, Any], most: Ints | None = None) -> Growth:
        """`planned` is what a draw from nothing would take, and `most` what each stratum holds."""
        job, design = self._job, self.design
        if self.is_clustered:
            design = core.sampling.clusters.as_points(design)
        held = design.strata.drawn
        totals = core.sampling.sample.checked_sizes(design.strata.labels, planned, most)
        if len(over := np.flatnonzero(held > totals)):
            names = core.errors.quoted(design.strata.labels[stratum] for stratum in over)
            if job.given("PLAN"):
                job.warn(f"Stratum {names} has more sites than the plan gives it, and keeps them.")
            else:
                job.info(
                    f"Stratum {names} has more than its share already. The others get the rest."
                )
                room = np.full(len(held), np.inf) if most is None else most
                totals = core.planning.allocation.sizes_from(held, totals, room)
        growth = core.sampling.enlarge.Growth.to(design, totals, job.integer("RESERVES"), most)
        if (growth.main == held).all() and not growth.fresh.any():
            raise self._no_larger()
        return growth

    def _no_larger(self) -> core.QuadratError:
        job = self._job
        held = core.errors.counted(self.design.strata.drawn.sum(), self.design.rules.noun)
        return core.QuadratError(
            f"{self.layer.title} already has {held}. "
            f"{job.label('PLAN' if job.given('PLAN') else 'SIZE')} is the new total, with those: "
            "ask for more."
        )

    def log(self, design: Design) -> None:
        job, old, counted = self._job, self.design, core.errors.counted
        for stratum, (before, now) in enumerate(zip(old.strata.drawn[:50], design.strata.drawn)):
            job.info(f"From {before:,} to {now:,} in {design.describe_stratum(stratum)}.")
        gained = int((design.strata.drawn - old.strata.drawn).sum())
        promoted = int((design.main[: len(old)] & ~old.main)[old.primary_row].sum())
        job.info(
            f"The sample gains {counted(gained, old.rules.noun)}"
            + (f", {promoted:,} of them from its reserves" if promoted else "")
            + f". They have q_added {self.enlargements + 1} and q_reserve 0."
        )
        if old.rules.spread and not old.main.all():
            job.info("Its reserves stay reserves, because they are not spread as its sites are.")
        sizes.log_reserves(job, design)
        job.info(CAUTIONS)


def _cannot_grow(cause: str) -> core.QuadratError:
    return core.QuadratError(
        f"{cause}, and such a sample cannot be added to: no further site would keep its "
        "probabilities. Simple random samples, spatially balanced ones with equal probabilities "
        "and draws with replacement can. Otherwise draw a new sample."
    )
