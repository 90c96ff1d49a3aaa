"""What is estimated, and its linear form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Floats, Ints
from .domains import Domain
from .intervals import UNBOUNDED, Bounds, Interval, Student, Wilson
from .tails import Amounts


class Linear(NamedTuple):
    """Estimates, each with a series of scores whose weighted total has its variance."""

    values: Floats
    scores: Floats
    rows: Ints | None = None
    """If the scores are those of `Analysis.rows_to_score` alone."""


@dataclass(frozen=True)
class Statistic:
    """What is estimated."""

    name: str
    domain: Domain
    category: str | None = None
    bounds: Bounds = UNBOUNDED
    whole: float | None = None
    """What it is a part of, if its textbook interval is Wilson's."""
    amounts: Amounts | None = None
    """What it is the mean or total of, to be searched for rare finds."""
    of_squares: bool = False
    """Whether it is a mean of squares, whose tail is long even where their roots' is not."""
    of_residuals: bool = False
    """Whether its scores are residuals under any estimator, and so can hide skewed `amounts`."""
    is_total: bool = False
    """Any other statistic is measured from its domain's own mean, and so needs two units."""
    is_plain_mean: bool = False
    """Whether skewed scores are a sign of skewed values, to be warned of."""
    simple_se: float = math.nan
    """The standard error under simple random sampling, for the design effect."""
    at: float | None = None

    @property
    def textbook(self) -> Interval:
        return Student(self.bounds) if self.whole is None else Wilson(self.whole, self.domain.n)

    def describe(self) -> str:
        name = self.name if self.at is None else f"{self.name.replace('_', ' ')} {self.at:g}"
        return self.domain.describe(name, self.category)
