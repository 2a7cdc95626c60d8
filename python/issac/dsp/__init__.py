"""The receiver's mathematics. Nothing here knows GNU Radio or files."""
