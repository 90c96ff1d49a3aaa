"""The jobs that are timed beside a peer, by the name that the command takes."""

from . import drawing, estimating, frames, stratifying, workbooks
from .case import Case

CASES: dict[str, type[Case]] = {
    name.lower(): case
    for module in (frames, stratifying, drawing, estimating, workbooks)
    for name, case in vars(module).items()
    if case in Case.__subclasses__()
}
