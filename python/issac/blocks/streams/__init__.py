"""Blocks that put the array in front of any demodulator."""
