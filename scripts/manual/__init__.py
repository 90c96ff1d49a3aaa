"""The manual: the parts of `docs` that come from the code, and `help`, its copy in HTML."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
HELP = ROOT / "help"
