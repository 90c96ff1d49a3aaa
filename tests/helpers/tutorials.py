"""Reads a tutorial as its reader does: which dialog to open, what to fill in, what to expect."""

import re
from dataclasses import dataclass
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsVectorLayer

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "tutorials"
NUMBER = r"(-?[\d,]*\.?\d+)"
_INPUTS = "| Input | Value |\n|---|---|\n"


@dataclass(frozen=True)
class Step:
    """A table of inputs, with the algorithm named before it and the pictures that follow it."""

    path: list
    """The entries to follow in the toolbox."""
    inputs: dict
    pictures: list

    @property
    def algorithm(self):
        (found,) = (
            one
            for one in QgsApplication.processingRegistry().algorithms()
            if [one.group(), one.displayName()] == self.path[-2:]
        )
        return found

    def values(self, layer_named):
        """By parameter name. `layer_named` gives a layer, or its source, for a name on the page."""
        labels = {one.description(): one for one in self.algorithm.parameterDefinitions()}
        parameters = {label: labels[_meant(label, labels)] for label in self.inputs}
        return {
            one.name(): _value(one, self.inputs[label], layer_named)
            for label, one in parameters.items()
        }


def page(name):
    return (FOLDER / f"{name.replace('_', '-')}.md").read_text(encoding="utf-8")


def steps(name):
    parts = page(name).split(_INPUTS)
    return [_step(before, after) for before, after in zip(parts, parts[1:])]


def quoted(name, quantity):
    """The numbers in a tutorial's row for this quantity, as they are written."""
    (row,) = re.findall(rf"^\| {quantity} \|(.*)", page(name), re.M)
    return re.findall(NUMBER, row)


def as_written(text):
    """Equal to whatever rounds to `text`, whose trailing zeros before a point are no digits."""
    digits = text.replace(",", "")
    decimals = len(digits.partition(".")[2]) or len(digits.rstrip("0")) - len(digits)
    return pytest.approx(float(digits), abs=0.51 * 10**-decimals)


def _step(before, after):
    path = re.findall(r"\*([^*]+ ▸ [^*]+)\*", before.replace("\n", " "))[-1]
    rows = after.partition("\n\n")[0].splitlines()
    inputs = dict(row.strip("| ").split(" | ") for row in rows)
    return Step(path.split(" ▸ "), inputs, re.findall(r"images/([\w-]+)\.png", after))


def _meant(text, labels):
    """A page may leave out a label's explanation, which follows in brackets or after a colon."""
    found = [one for one in labels if text in (one, re.split(r" \(|:", one)[0])]
    assert len(found) == 1, f"'{text}' is not one of {list(labels)}"
    return found[0]


def _value(parameter, text, layer_named):
    kind, text = parameter.type(), text.strip("`")
    if kind in ("source", "vector", "raster"):
        return layer_named(text)
    if kind == "enum":
        return parameter.options().index(_meant(text, parameter.options()))
    if kind == "band":
        return int(re.match(r"Band (\d+)", text)[1])
    if kind == "point":
        layer = layer_named(re.findall(r"\*(.+?)\*", text)[-1])
        layer = QgsVectorLayer(layer) if isinstance(layer, str) else layer
        point = next(layer.getFeatures()).geometry().asPoint()
        return f"{point.x():.0f},{point.y():.0f} [{layer.crs().authid()}]"
    if kind in ("number", "distance"):
        return float(text) if "." in text else int(text)
    return [text] if kind == "field" and parameter.allowMultiple() else text
