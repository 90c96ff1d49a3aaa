"""The panel's widgets and their keys."""

from __future__ import annotations

import string
from collections.abc import Sequence
from functools import partial

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QKeyEvent, QPixmap
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFrame,
    QGridLayout,
    QLabel,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ..parameters import tr
from .columns import Legend

_UNSURE, _MISSED, _NOTE, _ZOOM = _COMMANDS = ("U", "M", "N", "Z")
_NAMED_KEYS: dict[int, str] = {
    Qt.Key.Key_Backspace: "Backspace",
    Qt.Key.Key_Return: "Enter",
    Qt.Key.Key_Enter: "Enter",
}


def class_keys(codes: Sequence[str]) -> dict[str, str]:
    """By code. A code of one digit is its own key. The others get free digits, then letters.

    >>> class_keys(["2", "11", "12", "wood"])
    {'2': '2', '11': '1', '12': '3', 'wood': '4'}
    """
    digits = list("1234567890")
    free = (key for key in (*digits, *string.ascii_uppercase) if key not in (*codes, *_COMMANDS))
    return {code: code if code in digits else next(free, "") for code in codes}


def _label(style: str = "") -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setStyleSheet(style)
    return label


def _button(text: str, key: str, *, checkable: bool = False) -> QPushButton:
    # A single & would underline the next letter.
    button = QPushButton(f"[{key}]  " * bool(key) + text.replace("&", "&&"))
    button.setCheckable(checkable)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return button


def _swatch(colour: str) -> QIcon:
    square = QPixmap(16, 16)
    square.fill(QColor(colour))
    return QIcon(square)


class PanelForm(QWidget):
    chosen = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.heading, self.hint = _label("font-weight: bold"), _label()
        self.alert = _label("color: #222222; background: #ffe9b0; padding: 4px")
        self.remark = _label()
        self.labeller, self.progress = QComboBox(), QProgressBar()
        self.labeller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.progress.setFormat(tr("%v of %m done"))
        self.unsure = _button(tr("Unsure"), _UNSURE, checkable=True)
        self.missed = _button(tr("No imagery"), _MISSED, checkable=True)
        self.back, self.next = _button(tr("Back"), "Backspace"), _button(tr("Next"), "Enter")
        self.zoom = _button(tr("Zoom to the site"), _ZOOM)
        self.other, self.note = QLineEdit(), QLineEdit()
        self.other.setPlaceholderText(tr("Another class: type it, then Enter"))
        self.note.setPlaceholderText(f"[{_NOTE}]  {tr('Note')}")
        self.classes: dict[str, QPushButton] = {}
        self._keys: dict[str, QPushButton] = {}

        self._class_list = QScrollArea()
        self._class_list.setWidgetResizable(True)
        self._class_list.setFrameShape(QFrame.Shape.NoFrame)
        self._class_list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        commands = QGridLayout()
        for place, button in enumerate((self.unsure, self.missed, self.back, self.next)):
            commands.addWidget(button, *divmod(place, 2))
        commands.addWidget(self.zoom, 2, 0, 1, 2)
        layout = QVBoxLayout(self)
        for widget in (self.labeller, self.progress, self.heading):
            layout.addWidget(widget)
        # What comes and goes lies below the classes, so that no button moves under the mouse.
        layout.addWidget(self._class_list, stretch=1)
        for passing in (self.remark, self.alert, self.hint, self.other, self.note):
            layout.addWidget(passing)
        layout.addLayout(commands)

    def set_classes(self, legend: Legend) -> None:
        self._keys = {_UNSURE: self.unsure, _MISSED: self.missed, _ZOOM: self.zoom}
        self._keys.update(Backspace=self.back, Enter=self.next)
        self.classes, titles, content = {}, legend.titles(), QWidget()
        keys, layout = class_keys(list(titles)), QVBoxLayout(content)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        for code, _, colour in legend.classes:
            self.classes[code] = button = _button(titles[code], keys[code], checkable=True)
            button.setStyleSheet("text-align: left; padding: 6px")
            if colour:
                button.setIcon(_swatch(colour))
            button.clicked.connect(partial(self._choose, code))
            layout.addWidget(button)
            if keys[code]:
                self._keys[keys[code]] = button
        layout.addStretch()
        # One of the old buttons may be in the middle of its click.
        if (old := self._class_list.takeWidget()) is not None:
            old.setParent(self)
            old.deleteLater()
        self._class_list.setWidget(content)

    def _choose(self, code: str, *_: object) -> None:
        self.chosen.emit(code)

    def target_of(self, event: QKeyEvent) -> QPushButton | QLineEdit | None:
        """What a key works, if anything."""
        held = Qt.KeyboardModifier
        if event.modifiers() & (held.ControlModifier | held.AltModifier | held.MetaModifier):
            return None
        key = _NAMED_KEYS.get(event.key(), event.text().upper())
        return self.note if key == _NOTE else self._keys.get(key)
