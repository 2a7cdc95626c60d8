"""`issac combine --search --csi`, on three squinted paths."""

import numpy as np
from learnt_beams import nmse_db, trained_link
from support import issac_command


def test_the_command_writes_and_draws_the_channel(tmp_path):
    samples, training, (truth,) = trained_link("squint", 0, 3000, at=3000)
    np.save(tmp_path / "x.npy", samples)
    np.save(tmp_path / "t.npy", training)
    flags = "--rf-chains 4 --search --sweep 1600 --hold 3000 --training t.npy --subcarriers 64"
    outputs = "--csi h.npy --plot h.png"
    done = issac_command("combine", "x.npy", *flags.split(), *outputs.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "expected NMSE" in done.stderr
    assert "1 of 6 channel estimates" in done.stderr
    estimates = np.load(tmp_path / "h.npy")
    assert estimates.shape == (6, 1, 64, 64)
    assert nmse_db(estimates[-1, 0], truth) < -25
    assert (tmp_path / "h.png").stat().st_size > 20_000
