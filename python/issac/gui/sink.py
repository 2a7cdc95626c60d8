"""The base classes of the Qt sinks."""

import atexit
import weakref
from collections.abc import Sequence

from PyQt5 import QtCore, QtWidgets, sip

from ..blocks.runtime.hier import Hier
from ..blocks.runtime.tags import COMMAND_PORT
from ..dsp.model.array import Array
from ..errors import IssacError, whole
from . import style
from .taps import CommandTap, Tap, TruthTap

_REDRAW_MS = 100
_widgets: weakref.WeakSet[QtWidgets.QWidget] = weakref.WeakSet()


@atexit.register
def _destroy_widgets() -> None:
    """Destroy the widgets before PyQt's own exit handler does.

    That handler iterates over a hash table, which a plot's destructor can rehash. It then crashes.
    """
    for widget in list(_widgets):
        if not sip.isdeleted(widget):
            sip.delete(widget)


class QtSink(Hier):
    """Plots the items that its taps keep. A timer in Qt's thread draws, so the stream never waits.

    With `true_slots`, a last input takes that many true angles.
    """

    def __init__(
        self, name: str, title: str, taps: Sequence[Tap | CommandTap], true_slots: int = 0
    ) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise IssacError(
                f"{name} needs a QApplication: create one first, or in Companion set Generate "
                "Options to QT GUI"
            )
        true_slots = whole("the number of true angles", true_slots, 0)
        self.truth = TruthTap(true_slots) if true_slots else None
        inputs = [tap for tap in (*taps, self.truth) if tap and tap.input_ports]
        Hier.__init__(self, name, [tap.input_ports[0] for tap in inputs], [])
        for port, tap in enumerate(inputs):
            self.chain((self, port), tap)
        for tap in taps:
            if isinstance(tap, CommandTap):
                self._parts.append(tap)
                self.message_port_register_hier_in(COMMAND_PORT)
                self.msg_connect(self, COMMAND_PORT, tap, COMMAND_PORT)
        self.taps, self._drawn = taps, 0
        self.widget = style.canvas(title)
        _widgets.add(self.widget)
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REDRAW_MS)

    def qwidget(self) -> QtWidgets.QWidget:
        """The widget, for a window's layout."""
        return self.widget

    def draw(self) -> None:
        """Update the plot. At least one tap has an item."""
        raise NotImplementedError

    def _refresh(self) -> None:
        received = sum(tap.received for tap in self.taps)
        if received != self._drawn and self.widget.isVisible():
            self._drawn = received
            self.draw()


class ArraySink(QtSink):
    """A plot whose axes depend on an array. They follow the last tap's array."""

    def __init__(
        self, name: str, title: str, taps: Sequence[Tap | CommandTap], true_slots: int
    ) -> None:
        QtSink.__init__(self, name, title, taps, true_slots)
        self._title_items = set(self.widget.ci.items)
        self._shown = taps[-1].array
        self.lay_out(self._shown)

    def lay_out(self, array: Array) -> None:
        """Put the axes and the curves for this array under the title."""
        raise NotImplementedError

    def _refresh(self) -> None:
        if (array := self.taps[-1].array) is not self._shown:
            self._shown = array
            for item in set(self.widget.ci.items) - self._title_items:
                self.widget.removeItem(item)
                item.deleteLater()
            self.lay_out(array)
            self._drawn = 0
        super()._refresh()
