"""The stored studies of `issac reproduce`: the paper's figures, and our tables."""
