"""Monte Carlo experiments on `dsp` and `sim`: the paper's figures, and tables of what we gain."""
