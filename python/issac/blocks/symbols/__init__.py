"""Blocks that steer, and receive symbols."""
