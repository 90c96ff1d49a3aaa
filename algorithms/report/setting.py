"""The sample behind a report, and the section that describes its design."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ...core.design import Design, Kind, Measure
from ...core.errors import counted, quoted
from ...core.estimation import Summary
from .numbers import plain
from .page import Section, Table

_DESIGNS = {
    Kind.SIMPLE: "simple random sample",
    Kind.LIST: "systematic sample from a list",
    Kind.GRID: "systematic sample on a grid",
    Kind.BALANCED: "spatially balanced sample",
    Kind.UNEQUAL: "sample with unequal probabilities",
    Kind.UNEQUAL_REPLACED: "sample with unequal probabilities and with replacement",
    Kind.PPS: "sample with probabilities proportional to size",
    Kind.PPS_REPLACED: "sample with probabilities proportional to size and with replacement",
    Kind.INVERSE_COST: "sample with inverse root cost probabilities and with replacement",
    Kind.TWO_STAGE: "two-stage sample",
    Kind.TWO_STAGE_REPLACED: "two-stage sample, with PSUs drawn with replacement,",
}
_ESTIMATORS = {
    "ht": "Totals are sums of weighted values (Horvitz-Thompson, or Hansen-Hurwitz with "
    "replacement).",
    "hajek": "Totals are the population's size times the weighted mean (Hájek).",
    "ratio": "Totals are the auxiliary's known total times the ratio of the weighted sums.",
    "regression": "Totals come from a weighted regression on auxiliaries with known totals.",
}
_VARIANCES = {
    "simple": "the variance within strata",
    "paired": "the variance within pairs of neighbouring points",
    "gradient": "the variance within pairs of neighbouring points, plus that due to a gradient",
    "geary": "the variance within strata times Geary's C",
    "moran": "the variance within strata, corrected with Moran's I",
    "matern": "Matérn's contrasts in blocks of four points",
    "model": "a variogram fitted to the sample",
    "correlation": "the variance within strata times one minus the spatial correlation",
    "successive": "differences between successive units of the list",
    "neighbour": "differences between nearest neighbours",
    "unequal": "the variance of the weighted values, allowing for each inclusion probability",
    "replacement": "the variance between draws",
    "twostage": "the variance between and within PSUs",
}


@dataclass(frozen=True, eq=False)
class Setting:
    layer: str
    design: Design
    confidence: float
    area_unit: str
    area_unit_m2: float

    @property
    def in_area(self) -> bool:
        return self.design.measure is Measure.AREA

    @property
    def size_unit(self) -> str:
        if self.in_area:
            return self.area_unit
        return "SSUs" if self.design.kind.two_stage else "units"

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:g}%"

    def size_text(self, size: float) -> str:
        return plain(size / self.area_unit_m2 if self.in_area else size, 5)


def design_section(
    setting: Setting, summaries: Mapping[str, Summary], variances: str = ""
) -> Section:
    design, strata = setting.design, setting.design.strata
    noun = "PSU" if design.kind.two_stage else "point" if setting.in_area else "unit"
    what = f"The layer holds a {_DESIGNS[design.kind]} of {counted(strata.drawn.sum(), noun)}"
    if len(strata.labels) > 1:
        what += f" in {len(strata.labels):,} strata"
    if design.size > 0:
        what += f", from a population of {setting.size_text(design.size)} {setting.size_unit}"
    if strata.psus is not None and strata.psus.sum() > 0:
        what += f"{' in' if design.size > 0 else ', from'} {counted(strata.psus.sum(), 'PSU')}"
    first = next(iter(summaries.values()))
    how = (
        f"{_ESTIMATORS[first.estimator]} Standard errors come from "
        f"{variances or _VARIANCES[first.estimates[0].method]}, by linearisation. Intervals use "
        "Student's t, and for proportions Wilson's method on the effective sample size."
    )
    return Section("Design", [f"{what}. {how}", *_fieldwork_tables(setting, summaries)])


def _fieldwork_tables(setting: Setting, summaries: Mapping[str, Summary]) -> list[Table]:
    """One table, or one for each group of variables that were observed at the same sites."""
    strata, stages = setting.design.strata, setting.design.kind.two_stage
    alike: dict[tuple[tuple[int, ...], ...], list[str]] = {}
    for variable, summary in summaries.items():
        work = summary.fieldwork
        counts = (strata.drawn, work.reserves, work.observed, work.missed, work.outside)
        alike.setdefault(tuple(zip(*(c.tolist() for c in counts))), []).append(variable)
    header = ["Stratum", f"Size ({setting.size_unit})"]
    header += ["PSUs drawn", "Reserve PSUs used"] if stages else ["Drawn", "Reserves used"]
    header += [f"SSUs {w}" if stages else w.capitalize() for w in ("observed", "missed", "outside")]
    tables = []
    for by_stratum, variables in alike.items():
        rows = [
            [label, setting.size_text(size), *(f"{count:,}" for count in row)]
            for label, size, row in zip(strata.labels, strata.size, by_stratum)
        ]
        if len(rows) > 1:
            sums = (f"{sum(column):,}" for column in zip(*by_stratum))
            rows.append(["All strata", setting.size_text(setting.design.size), *sums])
        tables.append(Table(header, rows, note=f"For {quoted(variables)}." * (len(alike) > 1)))
    return tables
