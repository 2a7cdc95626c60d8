"""GNU Radio blocks: thin wrappers that move samples and tags in and out of the mathematics."""
