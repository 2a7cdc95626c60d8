"""Blocks that emulate a transmitter, a channel and a front end."""
