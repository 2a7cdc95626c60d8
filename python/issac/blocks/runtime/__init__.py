"""Living with the scheduler."""
