"""Blocks for recordings, radios and calibration."""
