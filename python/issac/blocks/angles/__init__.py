"""Blocks that find angles."""
