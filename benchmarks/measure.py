"""Time, peak memory and responsiveness of one piece of work, in a process of its own."""

from __future__ import annotations

import multiprocessing
import re
import resource
import subprocess
import threading
import time
import venv
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Callable, TypeVar

from qgis.core import QgsProcessingFeedback

from . import session

_Result = TypeVar("_Result")

# They load once in a QGIS session. The case "load" times that.
LIBRARIES = (
    *("quadrat.algorithms.job", "quadrat.algorithms.report", "quadrat.core.planning", "pyproj"),
    *("scipy.spatial", "scipy.sparse.csgraph", "scipy.ndimage", "scipy.optimize", "scipy.stats"),
    *("matplotlib.figure", "quadrat.algorithms.styles"),
)


@dataclass
class Measurement:
    wall: float = 0.0
    cpu: float = 0.0
    """Seconds on all processors together."""
    peak_mb: float = 0.0
    added_mb: float = 0.0
    """The peak, less what the process held before."""
    unchecked: float = 0.0
    """The most CPU seconds between two looks at Cancel."""
    unchecked_at: float = 0.0
    """Where the bar stood then, in percent."""
    still: float = 0.0
    """The most CPU seconds without a move of the bar."""
    still_at: float = 0.0
    answer: dict[str, Any] = field(default_factory=dict)


def apart(work: Callable[..., _Result], *arguments: Any) -> _Result:
    """In a new process, so that no run inherits another's memory or caches."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([f"{__package__}.warm"])
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(work, *arguments).result()


def _megabytes(name: str) -> float:
    status = Path("/proc/self/status").read_text()
    return int(re.findall(rf"{name}:\s*(\d+)", status)[0]) / 1024


@contextmanager
def measured() -> Iterator[Measurement]:
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    found, before = Measurement(), _megabytes("VmRSS")
    wall, cpu = time.perf_counter(), time.process_time()
    yield found
    found.wall, found.cpu = time.perf_counter() - wall, time.process_time() - cpu
    found.peak_mb = _megabytes("VmHWM")
    found.added_mb = found.peak_mb - before


class _Watch(QgsProcessingFeedback):
    """Notes the longest silences of a Python algorithm."""

    def __init__(self, found: Measurement) -> None:
        super().__init__(False)
        self._found, self._percent = found, 0.0
        self._looked = self._moved = self._cpu = time.process_time()
        self._asked = time.perf_counter()

    def _now(self) -> float:
        """Asking for CPU time is a system call, too slow to make at every report."""
        if (wall := time.perf_counter()) > self._asked + 0.02:
            self._cpu, self._asked = time.process_time(), wall
        return self._cpu

    def isCanceled(self) -> bool:
        now, found = self._now(), self._found
        if now - self._looked > found.unchecked:
            found.unchecked, found.unchecked_at = now - self._looked, self._percent
        self._looked = now
        return super().isCanceled()

    def setProgress(self, percent: float) -> None:
        if percent > self._percent:
            now, found = self._now(), self._found
            if now - self._moved > found.still:
                found.still, found.still_at = now - self._moved, self._percent
            self._moved, self._percent = now, percent
        super().setProgress(percent)

    def end(self) -> None:
        self.isCanceled()
        self.setProgress(100.001)


def warm_up() -> None:
    session.start()
    for library in ("processing", *LIBRARIES):
        import_module(library)


def algorithm(name: str, parameters: dict[str, Any]) -> Measurement:
    """Its answer is the algorithm's numbers."""
    warm_up()
    with measured() as found:
        watch = _Watch(found)
        results = session.run(name, watch, **parameters)
        watch.end()
    found.answer = {key: v for key, v in results.items() if isinstance(v, (int, float))}
    return found


def cancelled(name: str, parameters: dict[str, Any], after: float) -> float:
    """The CPU seconds from a Cancel, `after` seconds into the run, to its end; NaN if too late."""
    warm_up()
    feedback, pressed = QgsProcessingFeedback(False), []

    def cancel() -> None:
        pressed.append(time.process_time())
        feedback.cancel()

    timer = threading.Timer(after, cancel)
    timer.start()
    with suppress(session.Failed):
        session.run(name, feedback, **parameters)
    timer.cancel()
    return time.process_time() - pressed[0] if pressed else float("nan")


def command(*words: Any) -> Measurement:
    """A whole program. Call it `apart`, or the peak is that of any earlier one."""
    start = time.perf_counter()
    printed = output_of(*words)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    wall, cpu = time.perf_counter() - start, used.ru_utime + used.ru_stime
    return Measurement(wall, cpu, used.ru_maxrss / 1024, answer={"printed": printed})


def output_of(*words: Any) -> str:
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True)  # noqa: S603
    if done.returncode:
        raise RuntimeError(f"{words[0]} failed: {done.stderr}")
    return done.stdout


def environment(folder: Path, *packages: str) -> None:
    """A Python of its own for a peer, which may need a newer numpy than QGIS has."""
    if not (folder / "bin/pip").exists():
        venv.create(folder, with_pip=True)
    output_of(folder / "bin/python", "-I", "-m", "pip", "install", *packages)


def r_script(name: str, *arguments: Any) -> Measurement:
    """It times itself, without R's start and its libraries, and prints names with numbers."""
    folder = Path(__file__).parent / "r"
    return self_timed("Rscript", "--vanilla", folder / "measure.R", folder / name, *arguments)


def self_timed(*words: Any) -> Measurement:
    printed = output_of(*words)
    answer = {key: float(value) for key, value in map(str.split, printed.splitlines())}
    wall, cpu, peak = (answer.pop(key) for key in ("wall", "cpu", "peak_mb"))
    return Measurement(wall, cpu, peak, answer=answer)
