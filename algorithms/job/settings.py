"""The parameter values of one run, with its progress and its log."""

from __future__ import annotations

import math
import re
import secrets
from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProperty,
)

from ...core import Cancelled, QuadratError
from ...core.progress import Progress
from ...core.values import NUMBER
from .. import compat
from ..convert.crs import reproject_point
from ..parameters import LARGEST_INTEGER, Options


class Settings:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.parameters = algorithm, parameters
        self.context, self.feedback = context, feedback
        self._percent = 0.0
        self.warnings: list[str] = []
        self.results: dict[str, Any] = {}
        self.legend: dict[int, tuple[str, str]] = {}
        """By class, its name and colour in the style of OUTPUT."""

    def progress(self, start: float, end: float) -> Progress:
        """A callback for the step that fills the bar from `start` to `end` percent."""

        def report(share: float) -> None:
            self.check_cancelled()
            # A step that is repeated for each class or time must not take the bar back.
            if (percent := start + (end - start) * share) > self._percent:
                self._percent = percent
                self.feedback.setProgress(percent)

        return report

    def check_cancelled(self, share: float = 0.0) -> None:
        """Also a progress callback, for a step that leaves the bar where it is."""
        if self.feedback.isCanceled():
            raise Cancelled

    def info(self, message: str) -> None:
        self.feedback.pushInfo(message)

    def warn(self, *messages: str) -> None:
        for message in messages:
            if message not in self.warnings:
                self.warnings.append(message)
                self.feedback.pushWarning(message)

    def label(self, name: str) -> str:
        """A parameter as both the dialog and a script call it."""
        return f"'{self.algorithm.parameterDefinition(name).description()}' ({name})"

    def given(self, name: str) -> bool:
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        # The model designer stores an empty list of fields as [""].
        is_empty = isinstance(value, (str, list)) and value in ("", [], [""])
        return not (compat.is_null(value) or is_empty)

    def require(self, name: str, reason: str) -> None:
        if not self.given(name):
            is_folded = self.algorithm.parameterDefinition(name).flags() & compat.ADVANCED
            where = ", under Advanced" if is_folded else ""
            raise QuadratError(f"{reason} needs {self.label(name)}{where}.")

    def require_one(self, first: str, second: str) -> None:
        if self.given(first) == self.given(second):
            both = ", not both" if self.given(first) else ""
            raise QuadratError(f"Give either {self.label(first)} or {self.label(second)}{both}.")

    def require_one_of(self, names: tuple[str, ...]) -> None:
        if sum(map(self.given, names)) != 1:
            raise QuadratError(
                f"Give exactly one of {', '.join(map(self.label, names))}, and clear the others."
            )

    def field_name(self, name: str) -> str:
        """The name of a field to be added."""
        if (text := self.text(name).strip()).lower() in ("", "fid"):
            raise QuadratError(f"{self.label(name)} cannot be empty or 'fid'.")
        return text

    def ignore(self, names: Iterable[str], reason: str) -> None:
        for name in filter(self.given, names):
            self.warn(f"{self.label(name)} is not used {reason}.")

    def text(self, name: str) -> str:
        return self.algorithm.parameterAsString(self.parameters, name, self.context)

    def texts(self, name: str) -> list[str]:
        """The names in a parameter of several fields."""
        read = getattr(self.algorithm, compat.READ_FIELD_NAMES)
        return list(dict.fromkeys(read(self.parameters, name, self.context)))

    def fields_of(self, name: str) -> list[str]:
        """The fields of a layer parameter that other parameters ask for."""
        fields = []
        for one in self.algorithm.parameterDefinitions():
            is_of_it = one.type() == "field" and one.parentLayerParameterName() == name
            if is_of_it and self.given(one.name()):
                fields += self.texts(one.name()) if one.allowMultiple() else [self.text(one.name())]
        return fields

    def flag(self, name: str) -> bool:
        return self.algorithm.parameterAsBoolean(self.parameters, name, self.context)

    def number(self, name: str) -> float:
        value = self.algorithm.parameterAsDouble(self.parameters, name, self.context)
        if not math.isfinite(value):
            raise QuadratError(f"{self.label(name)} must be a number, not {value}.")
        return value

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def integer(self, name: str) -> int:
        value = self.number(name)
        if not value.is_integer() or value < 0:
            raise QuadratError(f"{self.label(name)} must be a whole number, not {value:g}.")
        return int(value)

    def listed_numbers(self, name: str) -> list[float]:
        """The numbers in comma-separated text."""
        pieces = [piece.strip() for piece in self.text(name).split(",")]
        for piece in pieces:
            if not NUMBER.fullmatch(piece):
                raise QuadratError(
                    f"{self.label(name)} takes numbers separated by commas, and '{piece}' is none."
                )
        return [float(piece) for piece in pieces]

    def point(self, name: str, crs: QgsCoordinateReferenceSystem) -> QgsPointXY:
        """In `crs`. QGIS would take a point that it cannot reproject as it stands, in silence."""
        value = self.parameters.get(name)
        arguments = (self.parameters, name, self.context)
        if isinstance(value, str) and (stated := re.search(r"\[(.+)\]", value)):
            own = QgsCoordinateReferenceSystem(stated[1].strip())
            if not own.isValid():
                raise QuadratError(f"{self.label(name)} names an unknown CRS: '{stated[1]}'.")
            point = self.algorithm.parameterAsPoint(*arguments)
            return QgsPointXY(*reproject_point(point, own, crs, self.context))
        return self.algorithm.parameterAsPoint(*arguments, crs)

    def choice(self, name: str, options: Options) -> Any:
        # QGIS would answer an unknown position with the default, in silence.
        position = self.integer(name)
        if position >= len(options):
            raise QuadratError(f"{self.label(name)} has options 0 to {len(options) - 1}.")
        return list(options.values())[position]

    def setting(self, name: str, options: Options) -> Any:
        """A choice that not every algorithm has; its first option where it is absent."""
        return self.choice(name, options) if self.given(name) else next(iter(options.values()))

    def choices(self, name: str, options: Options) -> list[Any]:
        if not self.given(name):
            return []
        positions = self.algorithm.parameterAsEnums(self.parameters, name, self.context)
        return [value for place, value in enumerate(options.values()) if place in positions]

    def random(self) -> np.random.Generator:
        """The run's generator. Its seed becomes the output SEED_USED."""
        default = self.algorithm.parameterDefinition("SEED").defaultValue()
        if self.given("SEED"):
            seed = self.integer("SEED")
        else:
            seed = secrets.randbelow(LARGEST_INTEGER) if compat.is_null(default) else default
        self.results["SEED_USED"] = seed
        self.info(f"Seed: {seed}")
        return np.random.default_rng(seed)

    def source_value(self, name: str) -> Any:
        """The layer, id or path in a source parameter."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return value
