"""Monte Carlo studies: receivers on simulated channels, with the same random draws for all.

A `Scenario` draws one channel for each seed. A `Trial` runs a `Receiver` on that draw and scores
it. The `Runner` runs trials for many seeds. `study` turns their outcomes into a user's table and
figure, and `stored` holds the studies of `issac reproduce`.
"""
