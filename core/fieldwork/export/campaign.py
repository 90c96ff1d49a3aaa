"""The sites of one round of field work, as every format tells them."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ... import labels
from ...errors import counted
from ...tables.apps import TEXT_LIST
from .measures import LATITUDE, LONGITUDE, TIME, Measure

SHOWN = ("q_stratum", "q_psu", "q_bulk", "q_reserve", "q_lat", "q_lon")
CHECKS = ("q_id", "q_site", "q_time", "q_unit", "q_seed")
"""By these and the position, data find their row, and those of another draw are told apart."""

CAPTIONS = {
    "q_site": "Site",
    "q_time": "Planned time",
    "q_stratum": "Stratum",
    "q_psu": "PSU",
    "q_bulk": "Bag",
    "q_reserve": "Reserve",
    "q_lat": "Latitude",
    "q_lon": "Longitude",
    "q_status": "Status",
    LATITUDE: "Latitude visited",
    LONGITUDE: "Longitude visited",
    TIME: "Time of the visit",
}
STATUS_HINT = (
    "done: measured. missed: could not be measured. outside: is no part of the population."
)


@dataclass(frozen=True, eq=False)
class Campaign:
    """Weights and counts are no part of it, so nothing that a crew does can change the design."""

    title: str
    columns: dict[str, list[Any]]
    """At least q_id, q_reserve and q_status. None stands for an empty cell."""
    measures: Sequence[Measure]
    extras: dict[str, list[Any]] = field(default_factory=dict)
    """Fields of the sample that the crew is shown."""
    visit: str = ""

    def __len__(self) -> int:
        return len(self.columns["q_id"])

    @property
    def key(self) -> str:
        """The column that the crew knows a site by."""
        return "q_site" if self.visit else "q_id"

    @property
    def heading(self) -> str:
        return f"{self.title}, {self.visit}" if self.visit else self.title

    @cached_property
    def names(self) -> list[str]:
        """A site's number must not be taken for the q_id of a visit."""
        prefix = "site " if self.visit else ""
        return [prefix + labels.label(value) for value in self.columns[self.key]]

    def with_ranks(self, names: Sequence[str]) -> list[str]:
        """As maps show them: 41 (R2) is the second reserve of its stratum."""
        pairs = zip(names, self.columns["q_reserve"])
        return [f"{name} (R{rank})" if rank else name for name, rank in pairs]

    @cached_property
    def placed(self) -> list[int]:
        """The rows that have a position."""
        return [row for row, lat in enumerate(self.columns.get("q_lat", ())) if lat is not None]

    @cached_property
    def states(self) -> list[str]:
        """The status, or else open or reserve."""
        pairs = zip(self.columns["q_status"], self.columns["q_reserve"])
        return [status or ("reserve" if rank else "open") for status, rank in pairs]

    @cached_property
    def twins(self) -> dict[int, int]:
        """For a unit that was drawn again, the row of its first draw."""
        if "q_unit" not in self.columns or not self.placed:
            return {}
        places = list(zip(*(self.columns[name] for name in ("q_unit", "q_lat", "q_lon"))))
        first = {places[row]: row for row in reversed(self.placed)}
        return {row: first[places[row]] for row in self.placed if first[places[row]] != row}

    @cached_property
    def has_reserves(self) -> bool:
        return any(self.columns["q_reserve"])

    @cached_property
    def shown(self) -> dict[str, list[Any]]:
        """What a crew needs to know about a site, besides its name."""
        known = {name: self.columns[name] for name in SHOWN if name in self.columns}
        if set(known.get("q_stratum", ())) == {labels.WHOLE}:
            del known["q_stratum"]
        if not self.has_reserves:
            del known["q_reserve"]
        return {**known, **self.extras}

    @property
    def checks(self) -> dict[str, list[Any]]:
        return {name: self.columns[name] for name in CHECKS if name in self.columns}

    def carried(self, names: Mapping[str, str] | None = None) -> dict[str, list[Any]]:
        """The checks, and which answers are text, under the `names` that a format has for them."""
        texts = [(names or {}).get(one.name, one.name) for one in self.measures if one.is_text]
        return self.checks | ({TEXT_LIST: [";".join(texts)] * len(self)} if texts else {})

    @cached_property
    def stamp(self) -> str:
        """The same for the same sites, and for no other draw."""
        known = self.checks, self.columns.get("q_lat"), self.columns.get("q_lon")
        return f"{zlib.crc32(repr(known).encode()):08x}"

    def describe(self, row: int) -> str:
        """Such as "reserve 2, stratum clay"."""
        rank = self.columns["q_reserve"][row]
        parts = [f"reserve {rank}" if rank else "main sample"]
        for name, word in (("q_stratum", "stratum"), ("q_psu", "PSU"), ("q_bulk", "bag")):
            if name in self.shown and (value := self.shown[name][row]) is not None:
                parts.append(f"{word} {labels.label(value)}")
        if row in self.twins:
            parts.append(f"same unit as {self.names[self.twins[row]]}")
        parts += filter(None, [self.columns["q_status"][row]])
        for name, values in self.extras.items():
            if values[row] is not None:
                parts.append(f"{name}: {labels.label(values[row])}")
        return ", ".join(parts)

    @property
    def summary(self) -> str:
        spare = sum(map(bool, self.columns["q_reserve"]))
        main = counted(len(self) - spare, "site")
        return f"{main} and {counted(spare, 'reserve')}" if spare else main

    @property
    def rules(self) -> tuple[str, str, str]:
        """What to do about a site that fails."""
        first = (
            "Visit every site of the main sample, and mark it done, missed (you could not measure "
            "it) or outside (it is no part of what is surveyed)."
        )
        if not self.has_reserves:
            return (
                first,
                "There are no reserves, so a site that fails is not replaced.",
                "Never measure an easier place instead: that would bias the result.",
            )
        where = " in the same stratum" if "q_stratum" in self.shown else ""
        second = (
            "When a whole PSU is missed or outside, visit all the sites with the lowest unused "
            f"reserve number{where}, never the nearest or easiest."
            if "q_psu" in self.columns
            else "For each site that is missed or outside, visit the unused reserve with the "
            f"lowest reserve number{where}, never the nearest or easiest."
        )
        third = (
            "If that reserve fails too, mark it and take the next; leave reserves that you did "
            "not need empty."
        )
        return first, second, third


def as_text(value: Any) -> str:
    return "" if value is None else labels.label(value)


def degrees(value: float) -> str:
    """Never with an exponent, which XML's decimals do not allow.

    >>> degrees(0.00001), degrees(52.0)
    ('0.00001', '52.0')
    """
    text = f"{value:.7f}".rstrip("0")
    return text + "0" * text.endswith(".")


def cell_text(name: str, value: Any) -> str:
    return degrees(value) if name in ("q_lat", "q_lon") and value is not None else as_text(value)
