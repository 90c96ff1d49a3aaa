"""Which variance methods fit which design, and what their users must be told."""

from __future__ import annotations

from ..errors import QuadratError
from .model import Kind

CORRELATION_WARNING = (
    "The spatial correlation method multiplies the variance by 1 - r, but the units are still "
    "drawn at random, so nothing in the design earns that reduction. The standard error is too "
    "small: with r = 0.74, 95% intervals held the true value 68% of the time. Use it only to "
    "repeat a study that used it."
)

_GRID = ("paired", "simple", "geary", "moran", "matern", "model", "neighbour", "gradient")
_FITTING = {
    Kind.SIMPLE: ("simple", "correlation"),
    Kind.LIST: ("successive", "simple"),
    Kind.GRID: _GRID,
    Kind.BALANCED: ("neighbour", "simple", "paired"),
    Kind.UNEQUAL: ("unequal", "simple"),
    Kind.PPS: ("unequal", "simple"),
    Kind.UNEQUAL_REPLACED: ("replacement", "simple"),
    Kind.PPS_REPLACED: ("replacement", "simple"),
    Kind.INVERSE_COST: ("replacement", "simple"),
    Kind.TWO_STAGE: ("twostage",),
    Kind.TWO_STAGE_REPLACED: ("twostage",),
}


def fitting(kind: Kind) -> tuple[str, ...]:
    """The methods for a kind of design, its own first."""
    return _FITTING[kind]


def resolve(kind: Kind, method: str) -> tuple[str, list[str]]:
    """The method that "own" or a name stands for, with its warnings."""
    own = fitting(kind)[0]
    if method == "own" or (method == "simple" and own in ("unequal", "replacement")):
        return own, []
    if method not in fitting(kind):
        raise QuadratError(
            f"The variance method '{method}' does not fit a '{kind.value}' design, and would give "
            f"a wrong standard error. Choose the design's own, which is '{own}'."
        )
    if method == "simple" and own != "simple":
        return method, [
            "The simple random variance ignores how evenly this sample is spread, so it is "
            "usually too large."
        ]
    if method == "moran":
        return method, ["Moran's approximation is known to be far too small. Do not publish it."]
    return method, [CORRELATION_WARNING] * (method == "correlation")
