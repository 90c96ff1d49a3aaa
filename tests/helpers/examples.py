"""The examples in the algorithms' pages, run as a reader would fill in the dialogs.

A table headed `| Input | Value |` is a run of the page's algorithm, and one headed
`| Input of *Title* | Value |` a run of another, also one of QGIS's own. A layer is written as

    *Boundary*                                       one of the county's
    *Sample* from above                              the last output of that name on this page
    *Frame* from [Create frame](createframe.md#example)   or on that one

Several layers, fields or choices have semicolons between them. Figures in bold must come out of
the runs, and a warning must be quoted in a line that starts with `>`.
"""

import html
import re
from dataclasses import dataclass, field
from pathlib import Path

from layers import Log, column, opened, rows
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsVectorLayer

from quadrat.algorithms import compat

FOLDER = Path(__file__).parents[2] / "docs" / "reference" / "algorithms"
COUNTY = "exampledata"

_TABLE = re.compile(r"^\| Input(?: of \*(.+)\*)? \| Value \|\n\|[-|]+\n((?:\|.*\n)+)", re.M)
_LAYER = re.compile(r"\*([^*]+)\*(?: from (above|\[.+\]\((\w+)\.md#example\)))?")
_NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?")
_ADVANCED = " (under *Advanced*)"
_TICKS = {"ticked": True, "not ticked": False}
_MOST_ROWS = 60
"""Nearly any figure is somewhere in a longer table."""


def sections(page):
    parts = re.split(r"^## (.+)\n", (FOLDER / f"{page}.md").read_text(encoding="utf-8"), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2]))


def names_in_italics(page):
    """In the prose that is not written from the code."""
    written = "".join(text for title, text in sections(page).items() if title != "Parameters")
    prose = re.sub(r"\*\*.+?\*\*|`.+?`", "", _TABLE.sub("", written))
    return {" ".join(name.split()) for name in re.findall(r"\*([^*]+)\*", prose)}


def explained_columns(page):
    """The names in the first cells of the tables that are headed Column."""
    tables = re.findall(r"^\| Column.*\n((?:\|.*\n)+)", sections(page)["Reading the result"], re.M)
    cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    return set(re.findall(r"`(\w+)`", " ".join(cells)))


def headings(page):
    """By column, where the page writes *Heading* (`column`)."""
    text = " ".join(sections(page)["Reading the result"].split())
    return {name: heading for heading, name in re.findall(r"\*([^*]+)\* \(`(\w+)`\)", text)}


def labels(algorithm):
    """Its title, labels and options, each also without the explanation that follows."""
    parameters = algorithm.parameterDefinitions()
    texts = [algorithm.displayName()]
    texts += [one.description() for one in (*parameters, *algorithm.outputDefinitions())]
    texts += [option for one in parameters if one.type() == "enum" for option in one.options()]
    return {*texts, *(re.split(r", | \(", text)[0] for text in texts)}


@dataclass
class Example:
    text: str
    algorithms: list = field(default_factory=list)
    outputs: list = field(default_factory=list)
    """The label and the value of each, in the order of the runs."""
    log: Log = field(default_factory=Log)

    def output(self, label):
        labelled = dict(self.outputs)
        assert label in labelled, f"'{label}' is none of {list(labelled)}"
        return labelled[label]

    def quoted_warnings(self):
        quotes = re.findall(r"(?:^> .*\n)+", self.text, re.M)
        return [" ".join(re.sub(r"(?m)^> ", "", quote).split()) for quote in quotes]

    def quoted_figures(self):
        bold = " ".join(re.findall(r"\*\*(.+?)\*\*", self.text, re.S))
        return _NUMBER.findall(bold)

    def figures(self):
        """What the reader sees: the log, reports, counts of rows, and short tables."""
        found = _numbers(" ".join(self.log.notes))
        for _, value in self.outputs:
            if isinstance(value, QgsVectorLayer) or "|layername=" in str(value):
                table = opened(value)
                found.append(table.featureCount())
                if table.featureCount() <= _MOST_ROWS:
                    found += [cell for row in rows(table) for cell in row.values()]
            elif str(value).endswith(".html"):
                found += _numbers(report_text(value))
            else:
                found.append(value)
        return [figure for figure in found if isinstance(figure, (int, float))]

    def columns(self):
        layers = [value for _, value in self.outputs if isinstance(value, QgsVectorLayer)]
        return {name for layer in layers for name in layer.fields().names()}

    def true_values(self):
        """Of the county's example."""
        districts = column(self.output("Districts"), "true_timber")
        return column(self.output("True values"), "value") + districts


def is_among(quoted, figures):
    """Whether one of `figures` rounds to it. A share may be quoted as a percentage."""
    digits = quoted.replace(",", "")
    decimals = len(digits.partition(".")[2])
    if "," in quoted and not decimals:
        decimals = len(digits.rstrip("0")) - len(digits)
    value, slack = float(digits), 0.5001 * 10**-decimals
    shares = [100 * figure for figure in figures if 0 < figure < 1]
    return any(abs(figure - value) <= slack for figure in [*figures, *shares])


def report_text(path):
    page = Path(path).read_text(encoding="utf-8")
    page = re.sub(r"<(style|svg)\b.*?</\1>", "", page, flags=re.S)
    return html.unescape(re.sub(r"<[^>]*>", " ", page))


def _numbers(text):
    found = _NUMBER.findall(text.replace("\N{MINUS SIGN}", "-"))
    return [float(number.replace(",", "")) for number in found]


class Examples:
    """Runs each page once, and first the pages that it takes layers from."""

    def __init__(self):
        self._done = {}

    def __getitem__(self, page):
        if page not in self._done:
            example = Example(sections(page)["Example"])
            for title, table in _TABLE.findall(example.text):
                self._run(_algorithm(title, page), table, example)
            self._done[page] = example
        return self._done[page]

    def _run(self, algorithm, table, example):
        import processing

        parameters = _as_the_dialog_opens(algorithm)
        for row in table.splitlines():
            label, text = (cell.strip() for cell in row.strip("|").split("|"))
            parameter = _parameter(algorithm, label)
            parameters[parameter.name()] = self._value(parameter, text, example)
        # What QGIS's own tools say differs between its versions.
        log = example.log if algorithm.provider().id() == "quadrat" else Log()
        results = processing.run(algorithm.id(), parameters, feedback=log)
        example.algorithms.append(algorithm)
        example.outputs += [
            (output.description(), results[output.name()])
            for output in algorithm.outputDefinitions()
            if output.name() in results
        ]

    def _value(self, parameter, text, example):
        kind = parameter.type()
        if parameter.isDestination():
            assert text == "a temporary layer"
            return "TEMPORARY_OUTPUT"
        if kind in ("source", "vector", "raster"):
            return self._layer(text, example)
        if kind == "multilayer":
            return [self._layer(one, example) for one in text.split("; ")]
        if kind in ("enum", "field"):
            chosen = [
                _option(parameter, one) if kind == "enum" else one.strip("`")
                for one in text.split("; ")
            ]
            assert parameter.allowMultiple() or len(chosen) == 1
            return chosen if parameter.allowMultiple() else chosen[0]
        if kind == "boolean":
            return _TICKS[text]
        if kind in ("number", "distance", "band"):
            return None if text == "empty" else float(text) if "." in text else int(text)
        return self._with_rasters(text.strip("`")) if kind == "expression" else text.strip("`")

    def _layer(self, text, example):
        match = _LAYER.fullmatch(text)
        assert match, f"'{text}' names no layer"
        label, origin, page = match.groups()
        return (example if origin == "above" else self[page or COUNTY]).output(label)

    def _with_rasters(self, expression):
        """An expression finds a raster in the project, by the name that it is loaded with."""
        for label in re.findall(r"'([^']+) \(simulated\)'", expression):
            raster = QgsRasterLayer(self[COUNTY].output(label), f"{label} (simulated)")
            QgsProject.instance().addMapLayer(raster)
        return expression


def _algorithm(title, page):
    registry = QgsApplication.processingRegistry()
    if not title:
        return registry.algorithmById(f"quadrat:{page}")
    offered = [*registry.providerById("quadrat").algorithms()]
    offered += registry.providerById("native").algorithms()
    found = [algorithm for algorithm in offered if algorithm.displayName() == title]
    assert len(found) == 1, f"{len(found)} algorithms are called '{title}'"
    return found[0]


def _as_the_dialog_opens(algorithm):
    values = {}
    for parameter in algorithm.parameterDefinitions():
        if parameter.isDestination():
            if parameter.createByDefault():
                values[parameter.name()] = "TEMPORARY_OUTPUT"
        elif not compat.is_null(suggested := parameter.guiDefaultValueOverride()):
            values[parameter.name()] = suggested
    return values


def _parameter(algorithm, label):
    shown = [
        (one.description() + _ADVANCED * bool(one.flags() & compat.ADVANCED), one)
        for one in algorithm.parameterDefinitions()
    ]
    # An output can have the label of an input, which then is the one meant.
    found = [parameter for text, parameter in shown if text == label]
    assert found, f"{algorithm.displayName()} has no '{label}', but {[text for text, _ in shown]}"
    return found[0]


def _option(parameter, text):
    """The explanation that follows an option's name may be left out."""
    found = [
        place
        for place, option in enumerate(parameter.options())
        if text in (option, re.split(r": | \(|, such as", option)[0])
    ]
    assert len(found) == 1, f"'{text}' is not one of {parameter.options()}"
    return found[0]
