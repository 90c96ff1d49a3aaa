"""For `joinfielddata`: the rows that an app has rejected, or lists without data."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..deferred import core, np, reading
from .field_ids import Matches


class Review:
    """`data` and `matches` are the rows that have a say. A rejected one has lost its answers."""

    def __init__(self, data: reading.Table, matches: Matches) -> None:
        outcomes, targets = reading.outcomes, matches.targets
        rejected = outcomes.rejected_rows(data)
        unanalysed = outcomes.unanalysed_rows(data) & ~rejected
        outcomes.warn_of_queried(data)
        outcomes.warn_of_unanalysed(data, unanalysed)
        _warn_of_flags(data)
        self.data, self.matches, self.rejected = data, matches, rejected
        if not (rejected | unanalysed).any():
            return
        if unanalysed.all():
            raise core.QuadratError(f"No plot in {data.layer.title} has been analysed yet.")

        sites = [tuple(rows) for rows in targets]
        answered = {sites[row] for row in np.flatnonzero(~rejected & ~unanalysed)}
        is_matched = np.array(list(map(bool, sites)))
        redone = rejected & is_matched & [site in answered for site in sites]
        outcomes.warn_of_rejected(data, redone, "The site's other row is used instead.")
        outcomes.warn_of_rejected(data, rejected & is_matched & ~redone, "Such a site is missed.")
        last = {sites[row]: row for row in np.flatnonzero(rejected)}
        outdated = rejected & is_matched & [last.get(s) != row for row, s in enumerate(sites)]

        kept = np.flatnonzero(~(unanalysed | redone | outdated))
        spared = {*matches.fields, *core.tables.apps.own_fields(data.columns)}
        columns = {
            name: cells if name in spared else [None if r else c for c, r in zip(cells, rejected)]
            for name, cells in data.columns.items()
        }
        self.data = reading.some_rows(replace(data, columns=columns), kept)
        self.matches = replace(matches, targets=[targets[row] for row in kept])
        self.rejected = rejected[kept]

    def mark_missed(self, sample: reading.Table, values: dict[str, list[Any]]) -> None:
        """A site that is known to lie outside stays so."""
        if not self.rejected.any():
            return
        before = reading.outcomes.statuses_of(sample)
        words = values.setdefault("q_status", [None] * len(self.data))
        for row in np.flatnonzero(self.rejected):
            if not any(before[target] == "outside" for target in self.matches.targets[row]):
                words[row] = "missed"

    def lifted(self, sample: reading.Table, values: dict[str, list[Any]]) -> dict[str, list[Any]]:
        """The sample's columns without the rejections that these data make good."""
        apps, changes = core.tables.apps, dict[str, list[Any]]()
        entered = values.get("q_status", [None] * len(self.data))
        status = sample.layer.find_field("q_status")
        for field, app in apps.review_fields(sample.columns).items():
            was_rejected = apps.marked(sample.values(field), app.rejections)
            is_from_the_app = self.data.layer.find_field(field)
            redone = {
                target
                for row in np.flatnonzero(~self.rejected)
                for target in self.matches.targets[row]
                if was_rejected[target] and (is_from_the_app or entered[row])
            }
            columns = {name.strip().lower(): cells for name, cells in sample.columns.items()}
            for rows in core.tables.join.draws_of_units(columns) if redone else ():
                if redone.intersection(rows):
                    redone.update(row for row in rows if was_rejected[row])
            for name in filter(None, (field, status)) if redone else ():
                cells = changes.get(name, sample.values(name))
                changes[name] = [None if row in redone else cell for row, cell in enumerate(cells)]
        return changes


def _warn_of_flags(data: reading.Table) -> None:
    """In a table of unknown make, a flag may mean anything."""
    app, field = core.tables.apps.CEO, data.layer.find_field("flagged")
    if field and not app.made(data.columns):
        rows = np.flatnonzero(core.tables.apps.marked(data.values(field), app.rejections))
        if len(rows):
            data.layer.warn(
                f"In {data.layer.title}, field '{field}' is set in "
                f"{core.values.name_rows(rows, data.name_both)}. The values are used. If they are "
                "not to count, give those rows the q_status 'missed'."
            )
