"""What `validatemap` and `assessaccuracy` share: a map, given as a field or as a raster."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ..deferred import core, jobs, np, reading
from ..parameters import Form

if TYPE_CHECKING:
    from ...core.arrays import Bools, Floats


class MapParameters(NamedTuple):
    """The names of one map's parameters."""

    field: str
    raster: str
    band: str

    def declare(
        self, form: Form, label: str, band_label: str, *, numeric: bool, advanced: bool = False
    ) -> None:
        form.field(
            self.field, f"{label}, as a field", numeric=numeric, optional=True, advanced=advanced
        )
        form.raster(
            self.raster,
            f"Or {label[0].lower()}{label[1:]}, as a raster",
            optional=True,
            advanced=advanced,
        )
        form.band(self.band, band_label, of=self.raster, advanced=True)

    def given(self, job: jobs.Job) -> bool:
        if job.given(self.field) and job.given(self.raster):
            raise core.QuadratError(f"Give {self.either(job)}, not both.")
        return job.given(self.field) or job.given(self.raster)

    def either(self, job: jobs.Job) -> str:
        return f"{job.label(self.field)} or {job.label(self.raster)}"

    def pixels(self, job: jobs.Job, sample: reading.Table) -> tuple[reading.Raster, Floats]:
        """The raster, and its value at each row; NaN where it has none."""
        band = job.integer(self.band) if job.given(self.band) else 1
        raster = job.raster(self.raster, band)
        return raster, reading.values_under(sample, raster, job.context)


def warn_of_nodata(
    job: jobs.Job, sample: reading.Table, design: core.design.Design, name: str, nodata: Bools
) -> None:
    status = core.design.Status
    visited = design.main | design.has_status(status.DONE)
    rows = np.flatnonzero(nodata & visited & ~design.has_status(status.OUTSIDE))
    if len(rows) and not nodata.all():
        job.warn(
            f"'{name}' has no value (nodata) at {core.errors.counted(len(rows), 'row')}: "
            f"{core.values.name_rows(rows, sample.name_row)}. Its measures describe the part "
            "of the population where it has one."
        )
