"""Estimates from a million rows, in the core."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core import design, estimation
from .. import measure
from ..measure import Measurement, measured
from .case import FOLDER, Answer, Case, Check, near


class Estimation(Case):
    title = "two stages, 1 million rows, core"
    peer_title = "R `survey`"
    target = 100

    def prepare(self) -> None:
        """10 strata of 10 PSUs with 10,000 rows. R's time grows with the number of PSUs."""
        rng, ssu = np.random.default_rng(1), np.arange(1_000_000)
        psu, stratum = ssu // 10_000, ssu // 100_000
        sizes, level = rng.integers(15_000, 40_000, 100)[psu], rng.gamma(4, 5, 100)[psu]
        columns = [stratum, psu, ssu, 40 + 2 * stratum, sizes, rng.gamma(2, level)]
        np.array(columns, dtype=float).tofile(self.folder / "two_stage.bin")

    def ours(self) -> Measurement:
        stratum, psu, _, psus, ssus, y = np.fromfile(self.folder / "two_stage.bin").reshape(6, -1)
        counts = dict(zip(stratum[::100_000], psus[::100_000]))
        measure.warm_up()
        with measured() as found:
            total = estimation.total(design.declare_two_stage(stratum, psu, ssus, counts), y)
        found.answer = {"total": total.estimate, "se": total.se}
        return found

    def peer(self) -> Measurement:
        return measure.r_script("two_stage.R", self.folder / "two_stage.bin")

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        return [near(name, ours[name], peer[name], 1e-9) for name in ("total", "se")]


class _PostStratified:
    folder: Path
    peer_title = "R `survey`"
    target = 20.0

    def prepare(self) -> None:
        """10 strata of 100,000 rows, crossed by 20 post-strata of 500,000 units."""
        rng = np.random.default_rng(1)
        stratum, post = np.arange(1_000_000) // 100_000, rng.integers(20, size=1_000_000)
        columns = [stratum, post, 550_000 + 100_000 * stratum, rng.gamma(2, 5 + post)]
        np.array(columns, dtype=float).tofile(self.folder / "post.bin")


class PostStrata(_PostStratified, Case):
    title = "a post-stratified mean, 1 million rows, core"

    def ours(self) -> Measurement:
        stratum, post, size, y = np.fromfile(self.folder / "post.bin").reshape(4, -1)
        sizes = dict(zip(stratum[::100_000], size[::100_000]))
        measure.warm_up()
        with measured() as found:
            drawn = design.declare(stratum, sizes)
            mean = estimation.mean(
                design.poststratify(drawn, post, dict.fromkeys(range(20), 5e5)), y
            )
        found.answer = {"mean": mean.estimate, "se": mean.se}
        return found

    def peer(self) -> Measurement:
        return measure.r_script("post_strata.R", self.folder / "post.bin")

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        return [near(name, ours[name], peer[name], 1e-9) for name in ("mean", "se")]


class Percentiles(_PostStratified, Case):
    title = "five post-stratified percentiles, 1 million rows, core"

    def ours(self) -> Measurement:
        stratum, post, size, y = np.fromfile(self.folder / "post.bin").reshape(4, -1)
        sizes, known = dict(zip(stratum[::100_000], size[::100_000])), dict.fromkeys(range(20), 5e5)
        measure.warm_up()
        with measured() as found:
            sample = design.poststratify(design.declare(stratum, sizes), post, known)
            estimates = estimation.distribution(sample, y).summary.estimates
        for estimate in estimates:
            found.answer |= {
                f"p{estimate.at:g}": estimate.estimate,
                f"se{estimate.at:g}": estimate.se,
            }
        return found

    def peer(self) -> Measurement:
        return measure.r_script("percentiles.R", self.folder / "post.bin")

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        # The limits can differ by one observation.
        return [near(n, ours[n], peer[n], 0.02 if n.startswith("se") else 1e-12) for n in peer]


class Domains(Case):
    title = "stratified means and totals of 20 domains, 1 million rows, core"
    peer_title = "Python `svy`"
    target = 3

    def prepare(self) -> None:
        """50 strata."""
        rng = np.random.default_rng(1)
        stratum, domain = rng.integers(50, size=1_000_000), rng.integers(20, size=1_000_000)
        weight = 20 + stratum
        size, y = weight * np.bincount(stratum)[stratum], rng.gamma(2, 5 + stratum / 10)
        np.array([stratum, domain, size, weight, y], dtype=float).tofile(
            self.folder / "domains.bin"
        )
        measure.environment(self.folder / "svy", "svy==0.35.0")

    def ours(self) -> Measurement:
        stratum, domain, size, _, y = np.fromfile(self.folder / "domains.bin").reshape(5, -1)
        stratum, domain = stratum.astype(int), domain.astype(int)
        sizes = dict(zip(stratum.tolist(), size.tolist()))
        measure.warm_up()
        with measured() as found:
            summary = estimation.summarise(design.declare(stratum, sizes), y, domains=domain)
        for e in summary.estimates:
            name = f"{e.statistic}{e.domain}"
            found.answer |= {name: e.estimate, f"{name}se": e.se}
        return found

    def peer(self) -> Measurement:
        python, script = self.folder / "svy/bin/python", FOLDER / "svy_peer.py"
        return measure.self_timed(python, "-I", script, self.folder / "domains.bin")

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        worst = max(peer, key=lambda name: abs(ours[name] / peer[name] - 1))
        return [near(f"the furthest of {len(peer)}, {worst},", ours[worst], peer[worst], 1e-9)]
