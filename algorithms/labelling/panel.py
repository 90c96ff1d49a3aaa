"""The labelling panel: a key or a code for each site, saved at once. It computes no statistic."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapTool
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QWidget

from ..parameters import tr
from .keys import has_digit
from .panel_form import PanelForm, key_of
from .sight import Sight
from .worklist import Entry, NotSaved, Worklist

_LABELLER = "quadrat/labeller"


class Panel(QDockWidget):
    def __init__(self, canvas: QgsMapCanvas, parent: QWidget | None = None) -> None:
        super().__init__(tr("Label Sites"), parent)
        self.setObjectName("QuadratLabelSites")
        self.form = form = PanelForm()
        self.setWidget(form)
        self._canvas, self._sight = canvas, Sight(canvas)
        self._work: Worklist | None = None
        self._place, self._is_saving, self._is_on_map = 0, False, True
        self._last_saved: tuple[str, ...] = ()
        self._queried = ""
        # A layer signals in the middle of a change, so it is read when that is over.
        self._later = QTimer(self)
        self._later.setSingleShot(True)
        self._later.timeout.connect(self._read_again)
        form.chosen.connect(self._choose)
        form.entered.connect(self._choose_typed)
        form.other.textChanged.connect(self._drop_query)
        form.unsure.clicked.connect(self._doubt)
        form.missed.clicked.connect(self._miss)
        form.back.clicked.connect(self._back)
        form.next.clicked.connect(self._next)
        form.zoom.clicked.connect(self._zoom)
        form.note.editingFinished.connect(self._keep_note)
        form.labeller.activated.connect(self._change_labeller)
        for widget in (form, form.note, form.other):
            widget.installEventFilter(self)

    def start(self, layer: QgsVectorLayer) -> None:
        """At the first site without an answer."""
        self.stop()
        known = str(layer.customProperty(_LABELLER, ""))
        work = self._load(layer, int(known) if known.isdecimal() else None)
        self._listen(layer, True)
        hidden = self._sight.hide_telltales(work.legend.map_file)
        remark = tr("Hidden while you label, since they may show the answer:")
        self.form.remark.setText(f"{remark} {', '.join(hidden)}.")
        self.form.remark.setVisible(bool(hidden))
        self.show()
        self.raise_()
        self._go(work.next_open(), zoom=True)

    def stop(self) -> None:
        """Let go of the layer and the map."""
        if self._work is not None:
            self._keep_note()
            self._listen(self._work.layer, False)
        self._work = None
        self.form.note.setModified(False)
        self.form.other.setModified(False)
        self._later.stop()
        self._sight.restore()

    def closeEvent(self, event: Any) -> None:
        self.stop()
        super().closeEvent(event)

    def showEvent(self, event: Any) -> None:
        """QGIS's list of panels can bring it back after it was closed."""
        super().showEvent(event)
        if self._work is None:
            self._display()

    def _listen(self, layer: QgsVectorLayer, on: bool) -> None:
        pairs = [(self._canvas.destinationCrsChanged, self._zoom)]
        # When a layer says that it will be deleted, Python's half may be gone already.
        if not sip.isdeleted(layer):
            changes = [layer.dataChanged, layer.afterCommitChanges, layer.afterRollBack]
            changes += [layer.subsetStringChanged, layer.dataSourceChanged, layer.updatedFields]
            pairs += [(signal, self._note_change) for signal in changes]
            pairs += [(layer.willBeDeleted, self._lose_layer)]
        for signal, slot in pairs:
            signal.connect(slot) if on else signal.disconnect(slot)
        if on:
            self._canvas.installEventFilter(self)
        else:
            self._canvas.removeEventFilter(self)

    def _lose_layer(self) -> None:
        self.form.note.setModified(False)
        self.stop()
        self._display()

    def _note_change(self) -> None:
        if not self._is_saving:
            self._later.start(0)

    def _load(self, layer: QgsVectorLayer, labeller: int | None) -> Worklist:
        self._work = work = Worklist(layer, labeller)
        self.setWindowTitle(f"{tr('Label Sites')}: {layer.name()}")
        self.form.set_classes(work.legend)
        box = self.form.labeller
        box.clear()
        if work.labeller is None:
            box.addItem(tr("Which labeller are you?"), None)
        for number in work.labellers:
            box.addItem(f"{tr('Labeller')} {number}", number)
        box.setCurrentIndex(0 if work.labeller is None else box.findData(work.labeller))
        box.setVisible(len(work.labellers) > 1)
        return work

    def _read_again(self, failure: str = "") -> None:
        """It stays at its site, if that is still there."""
        if self._work is None:
            return
        shown = self._entry
        work = self._load(self._work.layer, self._work.labeller)
        places = {entry.identity: place for place, entry in enumerate(work.entries)}
        if shown is not None and shown.identity in places:
            self._place = places[shown.identity]
        else:
            self.form.other.setModified(False)
            self._look_at(work.next_open())
        self._display(failure)

    def _change_labeller(self, index: int) -> None:
        number = self.form.labeller.itemData(index)
        if self._work is not None and number is not None and self._keep_note():
            self._work.layer.setCustomProperty(_LABELLER, number)
            self._go(self._load(self._work.layer, number).next_open(), zoom=True)

    @property
    def _entry(self) -> Entry | None:
        entries = [] if self._work is None else self._work.entries
        return entries[self._place] if self._place < len(entries) else None

    @property
    def _behind(self) -> int | None:
        """Where Back leads: to the site that was just answered, or else to the one before."""
        entries = [] if self._work is None else self._work.entries
        for place, entry in enumerate(entries):
            if entry.identity == self._last_saved and place != self._place:
                return place
        return self._place - 1 if 0 < self._place <= len(entries) else None

    def _choose(self, code: str) -> None:
        self._answer(reference=code, status="done")

    def _choose_typed(self) -> None:
        """A code that is not listed is mostly a slip, so it takes a second Enter."""
        typed, keys = self.form.other.text().strip(), self.form.keys
        code = keys.code_of(typed)
        if code is None and keys.need_enter and has_digit(typed) and typed != self._queried:
            self._queried = typed
            self._display()
        elif typed:
            self._choose(code or typed)

    def _drop_query(self) -> None:
        if self._queried:
            self._queried = ""
            self._show_alert()

    def _miss(self) -> None:
        self._answer(reference="", unsure=False, status="missed")

    def _answer(self, **changes: Any) -> None:
        """After a correction too, it goes on with the next site that has no answer."""
        if self._work is not None and (entry := self._entry) is not None and self._save(**changes):
            self._go(self._work.next_open(), saved=entry.identity)

    def _doubt(self) -> None:
        """It stays, for a best guess."""
        if (entry := self._entry) is not None:
            status = "done" if entry.reference else ""
            if self._save(unsure=not entry.unsure, status=status):
                self._display()

    def _back(self) -> None:
        if self._keep_note() and (place := self._behind) is not None:
            self._go(place)

    def _next(self) -> None:
        if self._keep_note():
            self._go(self._place + 1)

    def _zoom(self) -> None:
        self._look_at(self._place, zoom=True)

    def _keep_note(self) -> bool:
        return not self.form.note.isModified() or self._save()

    def _save(self, **changes: Any) -> bool:
        """With the note, if that was edited."""
        if self._work is None or self._entry is None or self._is_saving:
            return False
        if self.form.note.isModified():
            changes["note"] = self.form.note.text().strip()
        self._is_saving = True
        try:
            self._work.save(self._place, **changes)
        except NotSaved as error:
            self._read_again(f"{tr('Not saved.')} {error}")
            return False
        finally:
            self._is_saving = False
        self.form.note.setModified(False)
        return True

    def _go(self, place: int, *, zoom: bool = False, saved: tuple[str, ...] = ()) -> None:
        self._last_saved = saved
        self.form.other.setModified(False)
        self._look_at(place, zoom=zoom)
        self._display()
        self.form.setFocus()

    def _look_at(self, place: int, *, zoom: bool = False) -> None:
        if place != self._place:
            self.form.note.setModified(False)
        self._place, work = place, self._work
        self._sight.clear()
        self._is_on_map = True
        if work is not None and self._entry is not None:
            self._is_on_map = self._sight.show(work.outline(place), work.layer, zoom=zoom)

    def _display(self, failure: str = "") -> None:
        form, entry = self.form, self._entry
        entries = [] if self._work is None else self._work.entries
        form.progress.setRange(0, max(len(entries), 1))
        form.progress.setValue(sum(one.is_answered for one in entries))
        form.progress.setVisible(bool(entries))
        heading, hint = self._words()
        form.heading.setText(heading)
        form.hint.setText(hint)
        form.hint.setVisible(bool(hint))
        form.saved.setText(self._answer_behind())
        reference = "" if entry is None else entry.reference
        for code, button in form.classes.items():
            button.setChecked(code == reference)
        if not form.other.isModified():
            form.other.setText("" if reference in form.classes else reference)
        self._show_alert(failure)
        if not form.note.isModified():
            form.note.setText("" if entry is None else entry.note)
        form.unsure.setChecked(entry is not None and entry.unsure)
        form.missed.setChecked(entry is not None and entry.status == "missed")
        for widget in (form.other, form.note, form.unsure, form.missed, form.zoom):
            widget.setEnabled(entry is not None)
        for button in form.classes.values():
            button.setEnabled(entry is not None)
        form.back.setEnabled(self._behind is not None)
        # Passing over hard sites would bias the estimates.
        form.next.setEnabled(entry is not None and entry.is_answered)
        form.labeller.setEnabled(self._work is not None)
        if self._work is None:
            form.remark.hide()

    def _show_alert(self, failure: str = "") -> None:
        self.form.alert.setText(alert := failure or self._caution())
        self.form.alert.setVisible(bool(alert))

    def _answer_behind(self) -> str:
        """So that a slip shows at once."""
        if self._work is None or (place := self._behind) is None:
            return ""
        entry = self._work.entries[place]
        code, title = entry.reference, self._work.legend.titles().get(entry.reference)
        words = [code if title in (None, code) else f"{code} {title}"]
        words += [tr("unsure") * entry.unsure, tr("no imagery") * (entry.status == "missed")]
        words += [tr("outside") * (entry.status == "outside")]
        answer = ", ".join(filter(None, words)) or tr("no answer")
        way_back = tr("Backspace returns to it.")
        return f"{tr('Saved for site')} {entry.position}: {answer}\n{way_back}"

    def _words(self) -> tuple[str, str]:
        """The heading and the hint."""
        work, entry = self._work, self._entry
        if work is None:
            return tr("No layer"), tr("Select a labelling layer, and choose Label Sites.")
        if not work.labellers:
            return tr("No sites"), tr("The layer has no rows to label. Check its filter.")
        if work.labeller is None:
            return "", tr("Choose your number at the top.")
        if entry is None and work.next_open() == len(work.entries):
            return tr("All sites are done"), tr("Next, run Merge labels.")
        if entry is None:
            return tr("End of the list"), tr("Go back to the sites without an answer.")
        hints = [entry.earlier]
        if entry.unsure and not entry.reference:
            hints.append(tr("Give your best guess, or press Enter if you have none."))
        if entry.status == "outside":
            hints.append(tr("This site is marked as outside."))
        return f"{tr('Site')} {entry.position}", "\n".join(filter(None, hints))

    def _caution(self) -> str:
        if self._work is None:
            return ""
        if self._queried:
            advice = tr("Escape erases it, and Enter saves it as another class.")
            return f"{tr('Not saved.')} {self._queried} {tr('is not in the list.')} {advice}"
        if self._work.layer.isTemporary():
            return tr(
                "This layer is temporary, so its answers will be lost. Export it to a GeoPackage "
                "in a folder of your own, and label that."
            )
        return "" if self._is_on_map else tr("This site has no place on the map.")

    def eventFilter(self, watched: QObject | None, event: Any) -> bool:
        """The keys work in the panel and on the map, where they come before QGIS's shortcuts."""
        if event.type() not in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress):
            return False
        is_press, key = event.type() == QEvent.Type.KeyPress, key_of(event)
        if watched in (self.form.note, self.form.other):
            # Left to the box, Enter would go on to the panel and count twice.
            if not (is_press and key == "Enter"):
                return False
            self._choose_typed() if watched is self.form.other else self._keep_note()
            self.form.setFocus()
            return True
        action = self.form.action_of(key)
        if action is None or self._work is None or (watched is self._canvas and self._is_busy()):
            return False
        # A key that is held down would label sites that nobody has seen.
        if is_press and not event.isAutoRepeat():
            action()
        event.accept()
        return True

    def _is_busy(self) -> bool:
        """Whether keys on the map are meant for something else."""
        tool = self._canvas.mapTool()
        # Behind another tab a dock still counts as visible, but Qt moves it out of the window.
        is_covered = not self.isVisible() or (not self.isWindow() and self.geometry().right() < 0)
        return is_covered or bool(tool and tool.flags() & QgsMapTool.Flag.EditTool)
