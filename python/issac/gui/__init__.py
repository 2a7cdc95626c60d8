"""Qt sinks. Nothing else in the module imports them, so a headless flowgraph needs no Qt."""

# PyQtGraph takes whichever binding is loaded already, and GNU Radio's windows are PyQt5's.
import PyQt5.QtWidgets  # noqa: F401
