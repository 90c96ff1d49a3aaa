"""Runs each case beside its peer on the same input, and checks that their answers agree.

The other modes are `scaling` and `coverage`. The exit status is 1 if any answers differ.
"""

from __future__ import annotations

from . import command_line, loading
from .cases import CASES
from .cases.case import Case
from .measure import Measurement, apart


def main(argv: list[str]) -> int:
    arguments = command_line.parse("", __doc__, [*CASES, "load"], argv)
    notes, agreed = [], True
    with command_line.workplace(arguments.folder) as folder:
        command_line.print_head(
            *("case", "peer", "Quadrat: s (CPU s), MB", "peer: s (CPU s), MB"),
            *("times as quick (by CPU)", "target", "met"),
        )
        for name in filter(CASES.__contains__, arguments.cases):
            case = CASES[name](folder)
            apart(case.prepare)
            runs = [(apart(case.ours), apart(case.peer)) for _ in range(arguments.repeats)]
            ours, peer = (min(side, key=lambda run: run.wall) for side in zip(*runs))
            _print_case(name, case, ours, peer)
            for same, finding in apart(case.checks, ours.answer, peer.answer):
                notes.append(f"{name}: {'agree' if same else 'DIFFER'}: {finding}")
                agreed &= bool(same)
        if "load" in arguments.cases:
            notes.append(loading.report(arguments.repeats))
    print("", *notes, sep="\n")
    return 0 if agreed else 1


def _print_case(name: str, case: Case, ours: Measurement, peer: Measurement) -> None:
    by_clock, by_cpu = peer.wall / ours.wall, peer.cpu / ours.cpu
    is_met = min(by_clock, by_cpu) >= case.target and ours.peak_mb <= case.most_mb
    limit = f", under {case.most_mb:,.0f} MB" if case.most_mb < float("inf") else ""
    command_line.print_row(
        f"`{name}`, {case.title}",
        case.peer_title,
        *(f"{run.wall:.3g} ({run.cpu:.3g}), {run.peak_mb:,.0f}" for run in (ours, peer)),
        f"{by_clock:.3g} ({by_cpu:.3g})",
        f"{case.target:.2g}{limit}",
        "yes" if is_met else "no",
    )
