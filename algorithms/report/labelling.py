"""The report of `mergelabels`, and its section in that of `assessaccuracy`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...core.arrays import Bools
from ...core.errors import counted, listing
from ...core.fieldwork.label_votes import REFEREE, Answer, Verdict, Votes, agreement_limits
from ...core.labels import Groups
from .page import Page, Part, Section, Table

_KINDS = {
    "sure": ("Labelled", "labelled"),
    "guessed": ("Unsure, best guess", "unsure with a best guess"),
    "unsure": ("Unsure, no class", "unsure without a class"),
    "disputed": ("Disputed", "disputed"),
    "missed": ("Missed", "missed"),
    "outside": ("Outside", "outside"),
    "unlabelled": ("Unlabelled", "unlabelled"),
}
_WITH_CLASS = ("sure", "guessed")


def _kind(verdict: Verdict) -> str:
    if verdict.state == "unsure" and verdict.reference:
        return "guessed"
    return verdict.state if verdict.state in _KINDS else "sure"


class LabelTally(NamedTuple):
    """By stratum, what became of the sites."""

    counts: dict[str, Counter[str]]

    @classmethod
    def of(cls, verdicts: Sequence[Verdict], due: Bools, strata: Groups) -> LabelTally:
        found = (
            Counter(_kind(verdicts[row]) for row in rows[due[rows]]) for rows in strata.members
        )
        return cls({name: counts for name, counts in zip(strata.labels, found) if counts})

    def total(self, *kinds: str) -> int:
        return sum(counts[kind] for counts in self.counts.values() for kind in kinds)

    @property
    def with_class(self) -> int:
        return self.total(*_WITH_CLASS)

    @property
    def all_sure(self) -> bool:
        return self.total("sure") == self.total(*_KINDS)

    @property
    def strata_without_class(self) -> list[str]:
        usable = (*_WITH_CLASS, "outside")
        return [name for name, counts in self.counts.items() if not any(counts[k] for k in usable)]

    @property
    def sentence(self) -> str:
        parts = (f"{self.total(k):,} {words}" for k, (_, words) in _KINDS.items() if self.total(k))
        return f"Labels of the {counted(self.total(*_KINDS), 'site')}: {listing(parts)}."


def label_headlines(tally: LabelTally, votes: Votes) -> list[str]:
    if votes.agreement is None:
        return [tally.sentence]
    return [
        tally.sentence,
        f"Labellers agreed on {votes.agreed:,} of the {counted(votes.compared, 'site')} labelled "
        f"twice: {100 * votes.agreement:.0f}%.",
    ]


def _sites_section(tally: LabelTally) -> Section:
    rows = [
        [name, *(f"{counts[kind]:,}" for kind in _KINDS), f"{sum(counts.values()):,}"]
        for name, counts in tally.counts.items()
    ]
    if len(rows) > 1:
        sums = [*map(tally.total, _KINDS), tally.total(*_KINDS)]
        rows.append(["All strata", *(f"{count:,}" for count in sums)])
    header = ["Stratum", *(title for title, _ in _KINDS.values()), "All"]
    note = "Estimates use labelled sites and best guesses. Unused reserves are not counted."
    terms = {"Disputed": "labellers differ, and no final ruling has settled it"}
    return Section("Labels", [Table(header, rows, note=note, terms=terms)])


def with_labels(page: Page, tally: LabelTally | None) -> Page:
    if tally is None:
        return page
    return replace(
        page,
        answers=[*page.answers, tally.sentence],
        sections=[*page.sections, _sites_section(tally)],
    )


def labels_page(
    sample: str, tally: LabelTally, votes: Votes, rows: Sequence[Answer], titles: Mapping[str, str]
) -> Page:
    sections = [
        _sites_section(tally),
        Section("Labellers", _labellers(rows)),
        Section("Agreement", _agreement(votes, titles)),
    ]
    methods = tally.sentence
    if votes.compared:
        settled = sum(verdict.state == "settled" for verdict in votes.verdicts)
        methods += (
            f" Agreement is the unweighted share of the {counted(votes.compared, 'site')} with two "
            "or more answers at which all were the same, best guesses included, with a score "
            f"interval (Wilson 1927). A final ruling settled {counted(settled, 'site')}."
        )
    answers, source = label_headlines(tally, votes), f"For the sample '{sample}'"
    return Page("Reference labels and their agreement", answers, sections, methods, source)


def _labellers(rows: Sequence[Answer]) -> list[Part]:
    def sites(chosen: Sequence[Answer]) -> Counter[int]:
        return Counter(labeller for labeller, _ in {(row.labeller, row.site) for row in chosen})

    answered, unsure = [row for row in rows if row.is_given], [row for row in rows if row.unsure]
    columns = [sites(rows), sites(answered), sites(unsure)]
    cells = [
        [f"{one} (final)" if one == REFEREE else str(one), *(f"{c[one]:,}" for c in columns)]
        for one in sorted(columns[0])
    ]
    return [Table(["Labeller", "Sites listed", "Answered", "Unsure"], cells)] if cells else []


def _agreement(votes: Votes, titles: Mapping[str, str]) -> list[Part]:
    if votes.agreement is None:
        return ["No site has a class from two labellers, so their agreement is unknown."]
    low, high = agreement_limits(votes)
    parts: list[Part] = [
        f"Before any ruling, agreement was {100 * votes.agreement:.0f}% (95% interval "
        f"{100 * low:.0f}% to {100 * high:.0f}%). Sites with one label hold such errors too. An "
        "accuracy assessment counts them against the map, and its intervals do not allow for them."
    ]
    if votes.confused:
        cells = [
            [*(titles.get(code, code) for code in pair), f"{count:,}"]
            for pair, count in votes.confused.most_common()
        ]
        parts.append(Table(["One said", "Another said", "Sites"], cells, text_columns=2))
    return parts
