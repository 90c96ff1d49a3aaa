"""What a reader sees of a report."""

import base64
import html
import re
from xml.etree import ElementTree

import numpy as np
from layers import run


class Page:
    def __init__(self, algorithm, folder, log=None, **parameters):
        run(algorithm, log, OUTPUT_HTML=folder / "report.html", **parameters)
        self.source = (folder / "report.html").read_text(encoding="utf-8")
        uris = re.findall(r'base64,([^"]*)"', self.source)
        self.figures = [ElementTree.fromstring(base64.b64decode(uri)) for uri in uris]

    def all(self, tag):
        return [_text(found) for found in re.findall(rf"<{tag}\b[^>]*>(.*?)</{tag}>", self.source)]

    @property
    def text(self):
        return _text(self.source.partition("<body>")[2])

    @property
    def answers(self):
        return _text(re.search(r'class="answer">(.*?)</div>', self.source, re.DOTALL)[1])

    @property
    def labels(self):
        """All text in the figures."""
        return [text.strip() for figure in self.figures for text in figure.itertext()]


def _text(source):
    return html.unescape(re.sub(r"<[^>]*>", "", source))


def size_by_scale_bar(figure, part="outline"):
    """The width and height of a part of a map in km, as one would measure them with a ruler."""

    def size(name):
        paths = figure.iterfind(f".//*[@id='{name}']//{{*}}path")
        numbers = re.findall(r"-?[\d.]+", " ".join(path.get("d") for path in paths))
        return np.ptp(np.array(numbers, dtype=float).reshape(-1, 2), axis=0)

    (km,) = re.findall(r"([\d,]+) km", " ".join(figure.itertext()))
    return tuple(size(part) / size("scale")[0] * float(km.replace(",", "")))
