"""From steered chains to data symbols."""
