"""From a `Channel` or a `PathSet` to analog beams, and what to probe next."""
