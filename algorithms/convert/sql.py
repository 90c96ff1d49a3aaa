"""Users' names and text inside SQL, as SQLite and PostgreSQL both read it.

A table's name cannot be a bound parameter, and GDAL and QGIS bind nothing. So a statement is made
from text, with every name and value through these, and is marked for Bandit once that is checked.
"""

from __future__ import annotations


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
