"""What all algorithms share: their description, and turning errors into messages."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QWidget

from . import compat, manual, requirements
from .deferred import core, jobs
from .dialogs import guided
from .parameters import Form, tr
from .threads import keep_thread_state

ICONS = Path(__file__).parent.parent / "icons"

# The toolbox sorts groups by name, so the numbers keep them in survey order.
GROUPS = {
    "start": "0 Getting started",
    "frames": "1 Frames",
    "strata": "2 Strata",
    "planning": "3 Planning",
    "sampling": "4 Sampling",
    "fieldwork": "5 Field work",
    "estimation": "6 Estimation",
}


class Algorithm(QgsProcessingAlgorithm):
    """A subclass declares its parameters, then reads, calls the core and writes."""

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[str]
    TAGS: ClassVar[str]
    HELP: ClassVar[tuple[str, ...]]
    """Paragraphs. The first is the tooltip."""
    NEXT: ClassVar[str]
    """What to do next. It ends the help and the log. Other wordings are named NEXT_..."""

    _inputs: jobs.Inputs | None = None

    def declare(self, form: Form) -> None:
        raise NotImplementedError

    def check(self, job: jobs.Job) -> None:
        """Raise for choices that contradict each other. Reads no layer: the dialog calls it."""

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        raise NotImplementedError

    def next_step(self, job: jobs.Job, results: dict[str, Any]) -> str:
        """The wording that fits this run."""
        return self.NEXT

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return tr(GROUPS[self.GROUP])

    def tags(self) -> list[str]:
        return tr(self.TAGS).split(",")

    def shortDescription(self) -> str:
        return tr(self.HELP[0])

    def shortHelpString(self) -> str:
        return "\n".join(tr(paragraph) for paragraph in (*self.HELP, self.NEXT))

    def helpUrl(self) -> str:
        return manual.url(manual.algorithm_page(self.ID))

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / f"{self.GROUP}.svg")

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        form = Form(self)
        self.declare(form)
        form.table_options()

    def createCustomParametersWidget(self, parent: QWidget | None = None) -> QWidget | None:
        return guided.dialog(self.create(), parent)

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        is_valid, message = super().checkParameterValues(parameters, context)
        if not is_valid or requirements.advice():
            return is_valid, message
        try:
            with jobs.Job(self, parameters, context, QgsProcessingFeedback(False)) as job:
                self._check_all(job)
        except ImportError:
            pass  # The run says what to install.
        except core.QuadratError as error:
            return False, _sentence(str(error))
        return True, ""

    def _check_all(self, job: jobs.Job) -> None:
        jobs.file_inputs.check_sizes(job)
        self.check(job)
        for parameter in self.parameterDefinitions():
            is_required = parameter.type() == "field" and not parameter.flags() & compat.OPTIONAL
            if is_required and job.text(parameter.name()) == "fid":
                job.warn(
                    f"{job.label(parameter.name())} is 'fid', which only numbers the features. "
                    "Check that this is the field you meant."
                )

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> bool:
        """QGIS calls it in the main thread. It would hide an error, so the run raises those."""
        keep_thread_state()
        self._inputs = None
        if not requirements.advice():
            with suppress(ImportError), suppress(core.QuadratError):
                self._inputs = self._take_inputs(parameters, context)
        return True

    def _take_inputs(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> jobs.Inputs:
        settings = jobs.Settings(self, parameters, context, QgsProcessingFeedback(False))
        jobs.file_inputs.check_sizes(settings)
        return jobs.Inputs(settings)

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        keep_thread_state()
        if advice := requirements.advice():
            raise QgsProcessingException(advice)
        try:
            from .styles import deliver, embed

            inputs, self._inputs = self._inputs or self._take_inputs(parameters, context), None
            feedback = feedback or QgsProcessingFeedback()
            with jobs.Job(self, parameters, context, feedback, inputs) as job:
                # A model does not check its steps beforehand.
                self._check_all(job)
                job.outputs.claim()
                results = self.execute(job)
                next_step = self.next_step(job, results)
                embed(job, results)
                results = {**job.results, **job.commit(), **results}
            deliver(job, results)
            if not _is_step_of_a_model(context):
                job.info(tr(next_step))
            return results
        except ImportError as error:
            message = (
                f"A library that Quadrat needs does not load: {error}. Reinstall it, then "
                "restart QGIS."
            )
        except core.QuadratError as error:
            message = str(error)
        raise QgsProcessingException(_sentence(message))


def _is_step_of_a_model(context: QgsProcessingContext) -> bool:
    return context.expressionContext().hasVariable("model_name")


def _sentence(message: str) -> str:
    return message[0].upper() + message[1:]
