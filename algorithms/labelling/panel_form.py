"""The panel's widgets and their keys."""

from __future__ import annotations

from collections.abc import Callable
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
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ..parameters import tr
from .columns import Legend
from .keys import Keys, has_digit

_NAMED_KEYS: dict[int, str] = {
    Qt.Key.Key_Backspace: "Backspace",
    Qt.Key.Key_Return: "Enter",
    Qt.Key.Key_Enter: "Enter",
    Qt.Key.Key_Escape: "Escape",
}
_MOST_LARGE_BUTTONS = 8


def key_of(event: QKeyEvent) -> str:
    """Its name or its character. Empty for a shortcut, and for a key that has neither."""
    held = Qt.KeyboardModifier
    if event.modifiers() & (held.ControlModifier | held.AltModifier | held.MetaModifier):
        return ""
    return _NAMED_KEYS.get(event.key(), event.text() if event.text().isprintable() else "")


def _label(style: str = "") -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setStyleSheet(style)
    return label


def _caption(text: str, key: str) -> str:
    return f"[{key}]  " * bool(key) + text


def _button(text: str = "", key: str = "", *, checkable: bool = False) -> QPushButton:
    # A single & would underline the next letter.
    button = QPushButton(_caption(text, key).replace("&", "&&"))
    button.setCheckable(checkable)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return button


def _swatch(colour: str) -> QIcon:
    square = QPixmap(16, 16)
    square.fill(QColor(colour))
    return QIcon(square)


class PanelForm(QWidget):
    chosen = pyqtSignal(str)
    entered = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.heading, self.hint = _label("font-weight: bold"), _label()
        self.alert = _label("color: #222222; background: #ffe9b0; padding: 4px")
        self.remark, self.saved = _label(), _label()
        self.saved.setWordWrap(False)
        self.saved.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 4)
        self.saved.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.labeller, self.progress = QComboBox(), QProgressBar()
        self.labeller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.progress.setFormat(tr("%v of %m done"))
        self.unsure, self.missed = _button(checkable=True), _button(checkable=True)
        self.back, self.next = _button(tr("Back"), "Backspace"), _button(tr("Next"), "Enter")
        self.zoom = _button()
        self.other, self.note = QLineEdit(), QLineEdit()
        self.classes: dict[str, QPushButton] = {}
        self.keys = Keys({})
        self._actions: dict[str, Callable[[], object]] = {}

        self._class_list = QScrollArea()
        self._class_list.setWidgetResizable(True)
        self._class_list.setFrameShape(QFrame.Shape.NoFrame)
        self._class_list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        commands = QGridLayout()
        for place, button in enumerate((self.unsure, self.missed, self.back, self.next)):
            commands.addWidget(button, *divmod(place, 2))
        commands.addWidget(self.zoom, 2, 0, 1, 2)
        self._layout = layout = QVBoxLayout(self)
        for widget in (self.labeller, self.progress, self.saved, self.heading):
            layout.addWidget(widget)
        # What comes and goes lies below the classes, so that no button moves under the mouse.
        layout.addWidget(self._class_list, stretch=1)
        for passing in (self.alert, self.hint, self.other, self.note):
            layout.addWidget(passing)
        layout.addLayout(commands)
        self.set_classes(Legend())

    def set_classes(self, legend: Legend) -> None:
        self.classes, titles, content = {}, legend.titles(), QWidget()
        self.keys = Keys(titles)
        self._set_commands()
        self._place_box()
        layout = QVBoxLayout(content)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        padding = 6 if len(titles) <= _MOST_LARGE_BUTTONS else 3
        for code, _, colour in legend.classes:
            key, title = self.keys.by_code[code], titles[code]
            shown = "" if self.keys.need_enter and key == title else key
            self.classes[code] = button = _button(title, shown, checkable=True)
            button.setStyleSheet(f"text-align: left; padding: {padding}px 6px")
            if colour:
                button.setIcon(_swatch(colour))
            button.clicked.connect(partial(self._choose, code))
            layout.addWidget(button)
            if not self.keys.need_enter:
                self._actions[key] = button.click
        layout.addStretch()
        # Here a long list of layers takes no room from the classes.
        layout.addWidget(self.remark)
        # One of the old buttons may be in the middle of its click.
        if (old := self._class_list.takeWidget()) is not None:
            old.setParent(self)
            old.deleteLater()
        self._class_list.setWidget(content)

    def _set_commands(self) -> None:
        self._actions = {"BACKSPACE": self.back.click, "ENTER": self.next.click}
        for letter, text, show, action in (
            ("U", tr("Unsure"), self.unsure.setText, self.unsure.click),
            ("M", tr("No imagery"), self.missed.setText, self.missed.click),
            ("Z", tr("Zoom to the site"), self.zoom.setText, self.zoom.click),
            ("N", tr("Note"), self.note.setPlaceholderText, self.note.setFocus),
        ):
            # A code such as M1 needs the letter more.
            key = "" if self.keys.begin_with(letter) else letter
            show(_caption(text, key))
            if key:
                self._actions[key] = action

    def _place_box(self) -> None:
        """Above the classes if their codes are typed, and otherwise below."""
        self._layout.removeWidget(self.other)
        follower: QWidget
        if self.keys.need_enter:
            follower, text = self._class_list, tr("Type the code, then Enter")
        else:
            follower, text = self.note, tr("Another class: type it, then Enter")
        self._layout.insertWidget(self._layout.indexOf(follower), self.other)
        self.other.setPlaceholderText(text)

    def _choose(self, code: str, *_: object) -> None:
        self.chosen.emit(code)

    @property
    def typed(self) -> str:
        """What has been typed for a class, and is not saved yet."""
        return self.other.text() if self.other.isModified() else ""

    def set_typed(self, text: str) -> None:
        if self.other.isEnabled():
            self.other.setText(text)
            self.other.setModified(bool(text))

    def action_of(self, key: str) -> Callable[[], object] | None:
        """What a key does outside the text boxes, if anything."""
        typed, action = self.typed, self._actions.get(key.upper())
        if typed and key == "Enter":
            return self.entered.emit
        if typed and key in ("Backspace", "Escape"):
            return partial(self.set_typed, typed[:-1] if key == "Backspace" else "")
        if not self.keys.need_enter or len(key) != 1:
            return action
        is_of_a_code = has_digit(key) or self.keys.begin_with(typed + key) or (typed and not action)
        return partial(self.set_typed, typed + key) if is_of_a_code else action
