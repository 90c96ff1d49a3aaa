"""The plot file of Collect Earth Online.

Its reader splits lines at commas and quotes, whatever the rules of CSV, and wants whole numbers
as ids. It shows every further column to the interpreter, so the stratum is left out: in a map's
assessment that is the answer.
"""

from __future__ import annotations

import re

from ...errors import QuadratError
from ...progress import Progress, silent
from ...tables.guard import guarded
from .campaign import Campaign, cell_text, degrees

_UNREADABLE = re.compile(r'[,"\x00-\x1f]')
_LARGEST_ID = 2**31 - 1


def plot_file(campaign: Campaign, progress: Progress = silent) -> bytes:
    rows, carried = campaign.placed, campaign.carried()
    columns = campaign.columns | carried
    ids = [columns["q_id"][row] for row in rows]
    if not all(type(one) is int and 0 <= one <= _LARGEST_ID for one in ids):
        ids = [row + 1 for row in rows]
    table = {
        "LON": [degrees(columns["q_lon"][row]) for row in rows],
        "LAT": [degrees(columns["q_lat"][row]) for row in rows],
        "PLOTID": list(map(str, ids)),
    }
    names = [*carried, "q_lat", "q_lon", *["q_reserve"] * campaign.has_reserves]
    for done, name in enumerate(names, start=1):
        progress(done / (len(names) + 1))
        cells = [cell_text(name, columns[name][row]) for row in rows]
        if not (awkward := next(filter(_UNREADABLE.search, cells), "")):
            table[name] = [guarded(cell) for cell in cells]
        elif name == "q_id":
            raise QuadratError(
                f"Collect Earth Online cannot read the comma or quote in q_id '{awkward}'."
            )
    lines = [table, *zip(*table.values())]
    return "".join(",".join(line) + "\n" for line in lines).encode()
