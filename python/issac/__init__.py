"""Antenna arrays with many elements and few RF chains."""
