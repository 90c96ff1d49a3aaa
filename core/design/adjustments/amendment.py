"""The questions that an adjustment answers if it is stored in the sample's own columns."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Bools
from ..model import Design
from ..rows import Column
from ..stored import StoredColumns
from .chain import Adjusted
from .response import Response

NONE = "(none)"
"""The label of a row that belongs to none of an amendment's groups."""


class Amendment:
    """Something done to a sample of any kind after its draw, such as giving it post-strata.

    It has no state. Its values are in `Design.arrays`, and so follow their rows wherever they go.
    """

    name: str
    """As stored in q_design, after the kind and a plus sign. Lower-case letters."""
    columns: tuple[Column, ...]
    """A design has the amendment if it has the first, which no other amendment may use."""
    reweighs = False
    """Whether the observed rows get other weights than the design and its gaps give them."""

    def is_in(self, design: Design) -> bool:
        return self.columns[0].name in design.arrays

    def added_to(self, design: Design, **arrays: Any) -> Design:
        """`arrays` are named as its columns, and replace any that the design has."""
        amended = replace(design, arrays={**design.arrays, **arrays})
        self.check(amended)
        return amended

    def check(self, design: Design) -> None:
        """Refuse arrays that it cannot give, and a kind or another amendment that it does not fit.

        Rows may have been lost.
        """

    def check_stored(self, design: Design, stored: StoredColumns) -> None:
        """Refuse columns that were edited so that they contradict each other."""

    def at_one_time(self, sites: Design, visited: Design) -> Design:
        """For panels: `visited`, a part of `sites`, with its arrays put right. Or refuse."""
        return visited

    def may_be_placed(self, design: Design) -> Bools:
        """The rows for which, if they are missing, their own domain can stand."""
        return np.ones(len(design), dtype=bool)

    def observe(self, design: Design, has_value: Bools, wanted: Bools) -> Response | None:
        """The sample as observed, if it is not simply the rows with a value."""
        return None

    def adjust(self, sample: Adjusted) -> Adjusted:
        """The observed sample, with the `Adjustment` that its columns call for."""
        return sample
