"""What a field is for, as far as its name tells."""

from __future__ import annotations

import re

from qgis.core import QgsFields

STRATA_ALIAS = "{} (strata)"
"""Marks strata in a field whose name does not say so."""

_STRATA = re.compile(r"(?!q_|psu_)(.*_)?strat(um|a)(_.*|[0-9]*)", re.IGNORECASE)
_OF_QUADRAT = re.compile(
    r"fid|unit_id|psu_.*|row|col|area_m2|n_ssu|stratum|map_class|map_name|q_.*"
    r"|cover_(m2|pct)|nodata_m2|cost(_car|_hike)?",
    re.IGNORECASE,
)


def is_of_a_frame_or_design(name: str) -> bool:
    return bool(_OF_QUADRAT.fullmatch(name.strip()))


def is_named_as_strata(name: str) -> bool:
    return bool(_STRATA.fullmatch(name.strip()))


def strata(fields: QgsFields) -> list[str]:
    """The fields that hold strata, the newest last. A sample's are those added since its draw."""
    since = fields.lookupField("q_design") + 1
    return [
        field.name()
        for field in list(fields)[since:]
        if is_named_as_strata(field.name()) or field.alias() == STRATA_ALIAS.format(field.name())
    ]
