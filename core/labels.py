"""Labels of strata, domains and classes, which must stay the same through any file format."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Ints, Values, group_rows
from .values import NUMBER

EMPTY = "(empty)"
WHOLE = "all"

_WHOLE_NUMBER_WITH_DECIMALS = re.compile(r"(-?[0-9]+)\.0+")


@dataclass(frozen=True, eq=False)
class Groups:
    """Rows sorted into groups: row i has the label ``labels[codes[i]]``."""

    labels: tuple[str, ...]
    codes: Ints

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.codes, minlength=len(self.labels))

    @property
    def row_labels(self) -> NDArray[np.object_]:
        return np.array(self.labels, dtype=object)[self.codes]

    @property
    def repeated(self) -> list[str]:
        """The labels of more than one row."""
        return [self.labels[code] for code in np.flatnonzero(self.counts > 1)]

    @cached_property
    def members(self) -> list[Ints]:
        """The rows of each group."""
        return group_rows(self.codes, len(self.labels))

    def rows_without_label(self) -> Ints:
        if EMPTY not in self.labels:
            return np.empty(0, dtype=int)
        return np.flatnonzero(self.codes == self.labels.index(EMPTY))


def label(value: Any) -> str:
    """The text that stands for a value.

    >>> [label(value) for value in (1, 1.0, " 1", "1.0", 2.5, None)]
    ['1', '1', '1', '1', '2.5', '(empty)']
    """
    if value is None:
        return EMPTY
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, (float, np.floating)):
        if math.isnan(value):
            return EMPTY
        # Fifteen digits are what a CSV or a spreadsheet keeps.
        return str(int(value)) if float(value).is_integer() else f"{value:.15g}"
    text = unicodedata.normalize("NFC", str(value)).strip()
    whole = _WHOLE_NUMBER_WITH_DECIMALS.fullmatch(text)
    return whole[1] if whole else text or EMPTY


def natural_order(text: str) -> tuple[Any, ...]:
    """Sort key: numbers by value, then text with its digits by value, then the empty label."""
    if NUMBER.fullmatch(text):
        return (0, float(text), text)
    pieces = re.split(r"([0-9]{1,30})", text.casefold())
    return (
        2 if text == EMPTY else 1,
        [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)],
        text,
    )


def group(values: Values | Groups) -> Groups:
    """Sort values into groups by their label, in natural order."""
    if isinstance(values, Groups):
        return values
    if (small := _small_codes(values)) is not None:
        found = np.bincount(small) > 0
        return Groups(tuple(map(str, np.flatnonzero(found).tolist())), (found.cumsum() - 1)[small])
    if (whole := _whole_numbers(values)) is not None:
        distinct, codes = _distinct(whole)
        return Groups(tuple(map(str, distinct.tolist())), codes)
    if isinstance(values, np.ndarray) and values.dtype != object:
        distinct, raw_codes = np.unique(values, return_inverse=True)
        raw_labels = [label(value) for value in distinct]
    else:
        seen: dict[Any, int] = {}
        raw_codes = np.array([seen.setdefault(value, len(seen)) for value in values], dtype=int)
        raw_labels = [label(value) for value in seen]
    labels = sorted(set(raw_labels), key=natural_order)
    place = {text: code for code, text in enumerate(labels)}
    return Groups(tuple(labels), np.array([place[t] for t in raw_labels], dtype=int)[raw_codes])


def _distinct(whole: Ints) -> tuple[Ints, Ints]:
    """As `numpy.unique` with its inverse. Numbers that lie close are counted, not sorted."""
    if not len(whole) or int(whole.max()) - int(whole.min()) > len(whole):
        return np.unique(whole, return_inverse=True)
    above = whole.astype(int) - int(whole.min())
    met = np.bincount(above) > 0
    return np.flatnonzero(met) + int(whole.min()), (np.cumsum(met) - 1)[above]


def _small_codes(values: Values) -> Ints | None:
    """Many rows with the codes of a few classes can be counted, which is quicker than sorting."""
    if type(values) is not np.ndarray or values.dtype.kind not in "iuf" or values.ndim != 1:
        return None
    if len(values) < 1000 or not 0 <= values.min() <= values.max() < len(values):
        return None
    whole = values.astype(int)
    return whole if (whole == values).all() else None


def _whole_numbers(values: Values) -> Ints | None:
    """Ids are the usual case, and their own order is the natural one."""
    if type(values) is np.ndarray and values.dtype.kind in "iu":
        return values if np.abs(values.astype(float)).max(initial=0) < 2**53 else None
    if isinstance(values, list) and set(map(type, values)) == {int}:
        return np.array(values) if max(max(values), -min(values)) < 2**53 else None
    return None


def single_group(rows: int) -> Groups:
    return Groups((WHOLE,), np.zeros(rows, dtype=int))


def loose(text: str) -> str | Decimal:
    """What is left of a label without its letter case, extra spaces and leading zeros."""
    is_number = NUMBER.fullmatch(text) and len(text.lower().partition("e")[2]) < 6
    return Decimal(text) if is_number else " ".join(text.casefold().split())


def match(wanted: Sequence[str], known: Sequence[str]) -> list[int | None]:
    """The place in `known` of each wanted label.

    Without an exact match, letter case and leading zeros may differ if only one label fits.

    >>> match(["7", "Clay", "peat"], ["007", "clay"])
    [0, 1, None]
    """
    exact = {text: place for place, text in enumerate(known)}
    taken = set(wanted)
    similar = defaultdict(list)
    for place, text in enumerate(known):
        if text not in taken:
            similar[loose(text)].append(place)
    places: list[int | None] = []
    for text in wanted:
        candidates = [exact[text]] if text in exact else similar[loose(text)]
        places.append(candidates[0] if len(candidates) == 1 else None)
    claims = Counter(places)
    return [place if claims[place] == 1 else None for place in places]


def _are_plain_numbers(labels: Sequence[str]) -> bool:
    """Ids, mostly. They have one spelling, and can be very many."""
    return all(text.isascii() and text.isdecimal() and text[0] != "0" for text in labels)


def look_alikes(labels: Sequence[str]) -> list[str]:
    """Labels that differ from another only in letter case, spaces or leading zeros."""
    if _are_plain_numbers(labels):
        return []
    similar = defaultdict(list)
    for text in labels:
        similar[loose(text)].append(text)
    return [text for texts in similar.values() if len(texts) > 1 for text in texts]


def respellings(groups: Groups, *, any_case: bool = False) -> dict[str, str]:
    """Labels that are a commoner one with other spaces, or in capitals or small letters.

    In codes such as A and a, or pZg and PzG, case can have a meaning, so they stay apart unless
    `any_case` is set.

    >>> respellings(group(["clay", "Clay", "clay", "A", "a"]))
    {'Clay': 'clay'}
    """
    if _are_plain_numbers(groups.labels):
        return {}
    similar = defaultdict(list)
    for code in np.argsort(-groups.counts, kind="stable"):
        text = groups.labels[code]
        usual = text in (text.lower(), text.upper(), text.capitalize(), text.title())
        is_word = usual and sum(map(str.isalpha, text)) > 2
        similar[loose(text) if any_case or is_word else " ".join(text.split())].append(text)
    return {text: texts[0] for texts in similar.values() for text in texts[1:]}


def respelled(groups: Groups, spellings: Mapping[str, str]) -> Groups:
    merged = group([spellings.get(text, text) for text in groups.labels])
    return Groups(merged.labels, merged.codes[groups.codes])
