"""Functions that take and return NumPy arrays, and run the blocks inside."""
