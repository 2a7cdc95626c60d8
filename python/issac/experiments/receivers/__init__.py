"""The receivers that a study compares: ours, the paper's, users' own, and the baselines."""
