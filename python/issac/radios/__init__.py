"""Drivers of real arrays, and their emulators. Nothing here needs GNU Radio."""
