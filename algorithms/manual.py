"""Where the manual's pages are. `scripts/reference` makes them from `docs`."""

from __future__ import annotations

from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent / "help"
CONTENTS = "index"
FIRST_TUTORIAL = "tutorials/first-survey"


def algorithm_page(name: str) -> str:
    return f"reference/algorithms/{name}"


def model_page(stem: str) -> str:
    return f"tutorials/{stem.replace('_', '-')}"


def path(page: str) -> Path:
    return FOLDER / f"{page}.html"


def url(page: str) -> str:
    return path(page).as_uri()
