"""Where a sample stands in its frame."""
