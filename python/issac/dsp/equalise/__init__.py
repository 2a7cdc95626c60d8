"""From a `Channel` to weights, and the filter that applies them."""
