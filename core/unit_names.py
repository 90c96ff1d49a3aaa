"""Reading a unit, such as t/ha, that the user typed or put in a field's name."""

from __future__ import annotations

import re
from collections.abc import Iterable

_EXTENTS = {
    **dict.fromkeys(("ha", "hectare"), "ha"),
    **dict.fromkeys(("m2", "m²", "m^2", "sqm"), "m²"),
    **dict.fromkeys(("km2", "km²", "km^2"), "km²"),
    **dict.fromkeys(("ac", "acre"), "acre"),
    "km": "km",
}
_DIVIDED = re.compile(r"(.*?)\s*(?:/|\bper\b)\s*(\S+)")
_PER_TIME = re.compile(r"(.*?)\s*(?:/|\bper\b)\s*(a|y|yr|year|d|day)")
_NEGATIVE_POWER = re.compile(r"(.*?)[\s·.*]+([a-z]+)\^?[-−⁻]([12¹²])", re.IGNORECASE)
_LEVEL = re.compile(r".*[%‰°].*|pp[mbt]|ph|.+(/(k?g|l)| (k?g|l)(-1|⁻¹))", re.IGNORECASE)
_BRACKETED = re.compile(r".*[(\[]([^()\[\]]+)[)\]]\s*")
_SUFFIX = re.compile(
    r"(?:.*[\s_,])?(t|kg|g|Mg|m[23²³]|n|stems|trees)(_per_|[_/]| per )(ha|k?m[2²]|acre)"
)
# Like wheat_ha, these may be areas: that of the trees, a number of hectares, or of class t.
# Foresters write g_ha for the basal area, which is not in grams.
_UNCLEAR = re.compile(r"(n|trees)_.*|(t|Mg)_m[2²]|g_(ha|acre|km[2²])")


def in_name(field: str) -> str:
    """The unit of a density that ends a field's name; empty if there is none.

    >>> [in_name(name) for name in ("C stock (t/ha)", "volume_m3_ha", "wheat_ha", "soc (2020)")]
    ['t/ha', 'm3/ha', '', '']
    >>> [in_name(name) for name in ("trees_per_ha", "trees_ha", "trees_m2", "n_ha", "zone_t_m2")]
    ['trees/ha', '', '', '', '']
    """
    if found := _BRACKETED.fullmatch(field):
        return found[1] if split_density(found[1]) else ""
    found = _SUFFIX.fullmatch(field)
    if not found or (found[2] == "_" and _UNCLEAR.fullmatch("".join(found.groups()))):
        return ""
    return f"{found[1]}/{found[3]}"


def of_fields(fields: Iterable[str]) -> str:
    """The unit in all their names, if they agree."""
    return units.pop() if len(units := set(map(in_name, fields))) == 1 else ""


def is_level(unit: str) -> bool:
    """Whether it is a share, a concentration or a scale, none of which has a total."""
    return _LEVEL.fullmatch(unit) is not None


def split_density(unit: str) -> tuple[str, str] | None:
    """What is counted, and the area or length that it is per. None for any other unit.

    >>> [split_density(unit) for unit in ("t C/ha", "kg m-2", "stems per acre", "mg/kg")]
    [('t C', 'ha'), ('kg', 'm²'), ('stems', 'acre'), None]
    >>> split_density("t/ha/yr")
    ('t/yr', 'ha')
    """
    if (rate := _PER_TIME.fullmatch(unit)) and (density := split_density(rate[1])):
        return f"{density[0]}/{rate[2]}", density[1]
    if found := _DIVIDED.fullmatch(unit):
        amount, extent = found.groups()
    elif found := _NEGATIVE_POWER.fullmatch(unit):
        amount, extent = found[1], found[2] + "2" * (found[3] in "2²")
    else:
        return None
    return (amount, _EXTENTS[extent.lower()]) if extent.lower() in _EXTENTS else None
