"""A frame of square PSUs with their numbers of SSUs, and optionally the SSUs themselves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Geometries, Ints
from ..errors import QuadratError
from ..geometry.tiles import Tiles
from ..progress import Progress, part, silent
from . import grid as grids
from .grid import Cells, Grid
from .nested import Subunits, areas_inside, check_nesting

_BATCH = 20_000


@dataclass(frozen=True, eq=False)
class Units:
    """A batch of PSUs, or of SSUs if `secondary`."""

    secondary: bool
    columns: dict[str, Any]
    tiles: Tiles

    @property
    def geometry(self) -> Geometries:
        return self.tiles.geometries()


class TwoStageFrame:
    def __init__(self, psus: Grid, ssu_size: float, *, with_ssus: bool = False) -> None:
        layout = psus.layout
        if (layout.units, layout.shape) != ("metres", "square"):
            raise QuadratError("SSUs nest only in square PSUs whose size is in metres.")
        check_nesting(layout.size, ssu_size)
        self._psus, self._ssu_size, self._with_ssus = psus, ssu_size, with_ssus
        self.ssu_count = 0
        """The SSUs of the PSUs that `units` has given so far."""
        if with_ssus:
            self._refuse_too_many()

    def units(self, progress: Progress = silent) -> Iterator[Units]:
        """Batches of PSUs, each followed by its SSUs if those are wanted."""
        self.ssu_count = 0
        for cells in self._psus.cells(_unless(self._with_ssus, progress)):
            subunits = Subunits(
                cells.geometry, self._psus.crs, self._ssu_size, self._psus.layout.origin
            )
            done = min(cells.unit_id[0 if self._with_ssus else -1] / self._psus.most_cells, 1)
            counts = subunits.counts(part(progress, done, done))
            # A sliver too thin to hold an SSU is no PSU.
            kept = np.flatnonzero(counts > 0)
            columns = {
                name: getattr(cells, name)[kept] for name in ("unit_id", "row", "col", "area_m2")
            }
            yield Units(False, {**columns, "n_ssu": counts[kept]}, cells.tiles[kept])
            if self._with_ssus:
                yield from self._ssus(cells, subunits, counts, progress)
            self.ssu_count += int(counts.sum())

    def _ssus(
        self, cells: Cells, subunits: Subunits, counts: Ints, progress: Progress
    ) -> Iterator[Units]:
        ends, crs = np.cumsum(counts), self._psus.crs
        area = None if self._psus.layout.edge == "clip" else self._psus.area
        for start in range(0, ends[-1], _BATCH):
            place = np.arange(start, min(start + _BATCH, ends[-1]))
            psu = np.searchsorted(ends, place, side="right")
            progress(min(cells.unit_id[psu[0]] / self._psus.most_cells, 1))
            tiles = subunits.tiles(psu, place - (ends - counts)[psu])
            columns = {
                "unit_id": self.ssu_count + place + 1,
                "psu_id": cells.unit_id[psu],
                "area_m2": (
                    tiles.true_areas(crs)
                    if area is None
                    else areas_inside(tiles.geometries(), area, crs)
                ),
            }
            yield Units(True, columns, tiles)

    def _refuse_too_many(self) -> None:
        psus, advice = self._psus, "Or skip the layer of SSUs: a draw can cut just its own PSUs."
        across = round(psus.layout.size / self._ssu_size)
        if psus.layout.edge == "clip":
            try:
                Grid(psus.area, psus.crs, replace(psus.layout, size=self._ssu_size))
            except QuadratError as error:
                raise QuadratError(f"{error} {advice}") from None
        elif psus.most_cells * across**2 > grids.MOST_CELLS:
            fitting = psus.layout.size / int((grids.MOST_CELLS / psus.most_cells) ** 0.5)
            raise QuadratError(
                f"There would be {psus.most_cells * across**2:,} SSUs, and the limit is "
                f"{grids.MOST_CELLS:,}. The smallest SSU size that fits is {fitting:.10g} m. "
                f"{advice}"
            )


def _unless(held: bool, progress: Progress) -> Progress:
    """While SSUs move the bar, building PSUs leaves it alone."""
    return silent if held else progress
