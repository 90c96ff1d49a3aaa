"""Work in other threads: on one piece while the next is read, or on one long call."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import chain, count, islice
from typing import Callable, TypeVar

from .progress import Progress

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")

_TICK_S = 0.1
_TICKS_TO_HALF = 20


def overlapped(
    work: Callable[[_Piece], _Result], pieces: Iterable[_Piece], workers: int = 2
) -> Iterator[_Result]:
    """`map`, with `work` in other threads. It gains where numpy and GDAL release the lock.

    `pieces` are made in the caller's thread, so files, progress and warnings stay there. No two
    may share a geometry, since GEOS fills its caches without a lock.

    >>> list(overlapped(abs, range(-3, 2)))
    [3, 2, 1, 0, 1]
    """
    rest = iter(pieces)
    # A single piece is not worth the start of a thread.
    if len(first := list(islice(rest, 2))) < 2:
        yield from map(work, first)
        return
    pieces = chain(iter(first), rest)
    del first
    pending: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(workers, thread_name_prefix="quadrat") as pool:
        for piece in pieces:
            pending.append(pool.submit(work, piece))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def watched(call: Callable[[], _Result], progress: Progress) -> _Result:
    """A long call that releases the lock, while `progress` creeps on.

    If that raises, the call is left to end by itself. So it must share no geometry or file.
    """
    progress(0.0)
    pool = ThreadPoolExecutor(1, thread_name_prefix="quadrat")
    running, ticks = pool.submit(call), count(1)
    pool.shutdown(wait=False)
    while not wait([running], _TICK_S).done:
        tick = next(ticks)
        progress(tick / (tick + _TICKS_TO_HALF))
    return running.result()
