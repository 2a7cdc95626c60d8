"""Prints the figures of docs/combiner.md. Run it as `python tests/combiner_figures.py`."""

import numpy as np
from combiners import DOPPLERS, PATHS, combine, due
from random_scenes import random_scene
from waveforms import arriving, ofdm, snr_db_of, with_noise

losses, leads, errors = np.transpose([random_scene(seed) for seed in range(200)])
print("loss: median, 95th percentile, most", np.percentile(losses, [50, 95, 100]).round(2))
print("least lead over the best channel", leads.min().round(2))
print("error of snr_db: 95th percentile, most", np.percentile(np.abs(errors), [95, 100]).round(2))

for interferers in (0, 1):
    for snr_db in (10, 22):
        rng = np.random.default_rng(snr_db)
        sent = ofdm(rng, 2 * 31600)
        samples = arriving(sent, 32, snr_db, **PATHS, dopplers=DOPPLERS)
        samples += interferers * arriving(ofdm(rng, len(sent)), 32, snr_db + 10, [-12])
        streams, _, _ = combine(with_noise(rng, samples), 4, transmitters=1 + interferers)
        got = snr_db_of(streams[-1], due(sent, 4))
        print(f"{interferers} interferers, a bound of {snr_db} dB: {got:.2f} dB")
