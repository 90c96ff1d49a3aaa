"""Distinct pixels of each class, drawn in proportion to their true area.

A class's pixels are laid end to end on a line of length A, each as long as its area a. From a
random start the line gets m evenly spaced marks, so far apart that no pixel holds two, and n of
those are drawn at random. A pixel's chance is then (a m / A)(n / m) = n a / A exactly, and so it
stands for A / n. With equal areas every pixel holds a mark, and this is simple random sampling.

A balanced sample first draws many candidates in that way. The local pivotal method then takes n
of them with equal chances, which leaves a pixel's chance at n a / A.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints
from ..design import Design, Kind, Measure, Strata
from ..design.adjustments.reserves import hold_back
from ..design.variance.smooth import candidates_per_point
from ..errors import QuadratError
from ..geometry.blocks import Block
from ..progress import Progress, part, silent
from .balanced import pivot
from .sample import Sizes, checked_sizes, lonely_warnings, reserves_by_stratum
from .tally import Stratum, Tally

_RUN = 2**15
# For more marks in a block, all of it is read.
_FEW_MARKS = 6

Found = tuple[Ints, NDArray[Any], Floats]
"""The numbers, values and areas of some pixels."""
Plane = Callable[[Floats], Floats]
"""Takes points from the band's CRS to metres."""


@dataclass(frozen=True, eq=False)
class PixelSample:
    """Rows are in order of stratum, and in random order within it."""

    pixel: Ints
    """Counted from 0, row by row."""
    values: NDArray[Any]
    points: Floats
    """The pixels' centres in the band's CRS."""
    design: Design
    warnings: tuple[str, ...]


def draw(
    tally: Tally,
    sizes: Sizes,
    *,
    reserves: int = 0,
    spread_on: Plane | None = None,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> PixelSample:
    """The second pass, which reads only the blocks that it needs. With a plane it is balanced."""
    if not tally.strata:
        raise QuadratError("There is no pixel to draw from.")
    main, areas = checked_sizes(tally.labels, sizes, tally.pixels), tally.areas
    spare = reserves_by_stratum(reserves, main, tally.pixels)
    drawn = fetched = main + spare
    if spread_on is not None:
        fetched = candidates(tally, main, drawn)
    # A class that is too small for n marks is fetched whole; it has few more pixels than n.
    marks = [
        random_marks(area, stratum.largest, n, rng) if n <= area // stratum.largest else None
        for stratum, area, n in zip(tally.strata, areas, fetched)
    ]
    chosen, reading = [], 1 if spread_on is None else 0.7
    for code, (pixel, values, pixel_areas) in enumerate(
        fetch(tally, marks, part(progress, 0, reading))
    ):
        if marks[code] is None:
            rows, weight = _nearly_all(pixel_areas, drawn[code], rng)
        else:
            rows, weight = np.arange(len(pixel)), np.full(len(pixel), areas[code] / drawn[code])
        if spread_on is None:
            order = rng.permutation(drawn[code])
        else:
            step = part(part(progress, reading, 1), code / len(main), (code + 1) / len(main))
            xy = spread_on(centres(tally, pixel[rows]))
            sites = pivot(xy, np.full(len(xy), main[code] / len(xy)), int(main[code]), rng, step)
            others = rng.choice(np.delete(np.arange(len(xy)), sites), spare[code], replace=False)
            order = np.append(rng.permutation(sites), others)
        chosen.append((pixel[rows[order]], values[rows[order]], weight[order]))
    pixel, values, weight = map(np.concatenate, zip(*chosen))
    stratum, points = np.repeat(np.arange(len(drawn)), drawn), centres(tally, pixel)
    strata = Strata(tally.labels, areas, drawn, pixels=tally.pixels.astype(float))
    kind = Kind.SIMPLE if spread_on is None else Kind.BALANCED
    design = Design(
        kind, Measure.AREA, strata, stratum, weight, arrays=positions(points, spread_on)
    )
    design = hold_back(design, spare)
    return PixelSample(pixel, values, points, design, lonely_warnings(design))


def candidates(tally: Tally, main: Ints, drawn: Ints) -> Ints:
    """How many pixels of each class a balanced sample is chosen from. `drawn` has the reserves."""
    most = (tally.areas // [stratum.largest for stratum in tally.strata]).astype(np.int64)
    return np.maximum(np.minimum(candidates_per_point(main) * main + drawn - main, most), drawn)


def positions(points: Floats, plane: Plane | None) -> dict[str, Floats]:
    return {} if plane is None else dict(zip("xy", plane(points).T))


def centres(tally: Tally, pixel: Ints) -> Floats:
    band = tally.population.band
    return band.to_map(np.column_stack(np.divmod(pixel, band.shape[1])[::-1]) + 0.5)


def random_marks(area: float, largest: float, n: int, rng: np.random.Generator) -> Floats:
    count = max(int(area // largest), n)
    return (np.sort(rng.choice(count, n, replace=False)) + rng.random()) * (area / count)


def _nearly_all(areas: Floats, n: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Rows and weights. A pixel whose chance would pass 1 is taken, and stands for itself."""
    order = np.argsort(-areas, kind="stable")
    if n == len(areas):
        return order, areas[order]
    rest_area = np.cumsum(areas[order][::-1])[::-1][:n]
    certain = int(np.argmax((n - np.arange(n)) * areas[order[:n]] <= rest_area))
    rest, left = rng.permutation(order[certain:]), n - certain
    places = random_marks(rest_area[certain], areas[rest].max(), left, rng)
    rows = np.concatenate([order[:certain], rest[_locate(areas[rest], places)[0]]])
    return rows, np.append(areas[order[:certain]], np.full(left, rest_area[certain] / left))


def _locate(lengths: NDArray[Any], places: Floats) -> tuple[Ints, Floats]:
    """Which of the lengths, laid end to end, each place falls in, and how far into it."""
    starts = np.append(0, np.cumsum(lengths[:-1]))
    index = np.searchsorted(starts, places, side="right") - 1
    return index, places - starts[index]


def _shared_out(lengths: Floats, places: Floats | None) -> Iterator[tuple[int, Floats | None]]:
    """Each length that holds any of the sorted places, with those. None stands for all of it."""
    if places is None:
        yield from ((index, None) for index in range(len(lengths)))
        return
    index, into = _locate(lengths, places)
    parts, first = np.unique(index, return_index=True)
    yield from zip(parts.tolist(), np.split(into, first[1:]))


def fetch(tally: Tally, marks: list[Floats | None], progress: Progress) -> list[Found]:
    """The pixels under each stratum's marks."""
    wanted = defaultdict(list)
    for code, stratum in enumerate(tally.strata):
        for entry, places in _shared_out(stratum.areas, marks[code]):
            wanted[int(stratum.blocks[entry])].append((code, entry, places))
    found: list[list[Found]] = [[] for _ in marks]
    width = tally.population.band.shape[1]
    for done, number in enumerate(sorted(wanted)):
        marked = sum(np.inf if places is None else len(places) for *_, places in wanted[number])
        by_piece = number in tally.pieces and marked <= _FEW_MARKS
        block = None if by_piece else tally.population.read(number, Counter())
        for code, entry, places in wanted[number]:
            progress(done / len(wanted))
            if by_piece and places is not None:
                found[code] += _in_pieces(tally, number, tally.strata[code], places)
            else:
                found[code] += _in_block(block, tally.strata[code], entry, places, width)
    joined = (map(np.concatenate, zip(*parts)) for parts in found)
    return [(pixel, values, areas) for pixel, values, areas in joined]


def _members(block: Block, stratum: Stratum) -> Bools:
    if stratum.value is None:
        return block.kept
    return block.kept & (block.values == block.values.dtype.type(stratum.value))


def _in_pieces(tally: Tally, number: int, stratum: Stratum, places: Floats) -> Iterator[Found]:
    """The same pixels as `_in_block` gives."""
    pieces, width = tally.pieces[number], tally.population.band.shape[1]
    own = pieces.classes.tolist().index(stratum.value or 0)
    counts, by_patch = pieces.counts[own], pieces.by_patch()[own]
    held = np.flatnonzero(by_patch)
    among, into = _locate((by_patch * pieces.pixel_m2)[held], places)
    patch = held[among]
    ranks = np.minimum(into // pieces.pixel_m2[patch], by_patch[patch] - 1)
    for piece, rank in zip(*_locate(counts, ranks + (np.cumsum(by_patch) - by_patch)[patch])):
        place, top, bottom, left, right = pieces.windows[piece].tolist()
        block = tally.population.read_part(number, slice(top, bottom), slice(left, right))
        member = _members(block, stratum)
        if np.count_nonzero(member) != counts[piece]:
            raise _changed()
        row, col = np.divmod(_nth(member.ravel(), np.array([int(rank)])), right - left)
        pixel = (row.astype(np.int64) + block.rows.start) * width + col + block.cols.start
        yield pixel, block.values[row, col], pieces.pixel_m2[[place]]


def _in_block(
    block: Block | None, stratum: Stratum, entry: int, places: Floats | None, width: int
) -> Iterator[Found]:
    if block is None:
        raise _changed()
    member = _members(block, stratum)
    counts = [np.count_nonzero(member[patch.rows, patch.cols]) for patch in block.patches]
    if sum(counts) != stratum.counts[entry]:
        raise _changed()
    held = [(patch, count) for patch, count in zip(block.patches, counts) if count]
    lengths = [
        area[member].sum() if isinstance(area, np.ndarray) else area * count
        for (_, _, area), count in held
    ]
    for place, into in _shared_out(np.array(lengths), places):
        (rows, cols, area), count = held[place]
        if isinstance(area, np.ndarray):
            index = np.flatnonzero(member[rows, cols])
            index = index if into is None else index[_locate(area.ravel()[index], into)[0]]
            areas = area.ravel()[index]
        else:
            ranks = np.arange(count) if into is None else np.minimum(into // area, count - 1)
            index = _nth(member[rows, cols].ravel(), ranks.astype(np.int64))
            areas = np.full(len(index), area)
        row, col = np.divmod(index.astype(np.int64), cols.stop - cols.start)
        row, col = row + rows.start, col + cols.start
        pixel = (row + block.rows.start) * width + col + block.cols.start
        yield pixel, block.values[row, col], areas


def _nth(flags: Bools, ranks: Ints) -> Ints:
    """`np.flatnonzero(flags)[ranks]`. Counting is far quicker than listing, for a few ranks."""
    if len(ranks) * _RUN > len(flags) // 2:
        return np.flatnonzero(flags)[ranks]
    runs = [flags[start : start + _RUN] for start in range(0, len(flags), _RUN)]
    before = np.cumsum([0, *map(np.count_nonzero, runs)])
    places = np.searchsorted(before, ranks, side="right") - 1
    found = zip(places.tolist(), (ranks - before[places]).tolist())
    return np.array([run * _RUN + np.flatnonzero(runs[run])[rank] for run, rank in found])


def _changed() -> QuadratError:
    return QuadratError(
        "The raster gave other pixels when read a second time. Export it to a GeoTIFF and use that."
    )
