"""A beam planner in a loop with a front end made of NumPy, over the sweeps alone."""

import numpy as np
from gnuradio import issac
from gnuradio.issac.dsp.angles.searching import SearchEstimator
from gnuradio.issac.dsp.beams.planning import BeamPlanner
from gnuradio.issac.dsp.model.holding import applied_states, held_beams
from scipy.optimize import minimize
from support import line_steering, noise, shared, through
from waveforms import with_noise

SWEEP, FRAME = 1600, 31600
ARRAY, CODEBOOK = issac.Array(64), issac.Codebook.staggered(64, 4)
RATE = 30.72e6


def scene_of(name, seed):
    if name.startswith("cdl"):
        return issac.Scene(channel=name, delay_spread=100e-9, sample_rate=RATE)
    if name == "kuleuven":
        measured = np.load(shared("kuleuven/line.npy"))[seed % 3]
        return issac.Scene(subcarriers=np.fft.ifftshift(measured, axes=1))
    if name == "near":
        return issac.Scene([20], [1], ranges=[60])
    band = {"sample_rate": 0.06 * 28e9, "frequency": 28e9} if name == "squint" else {}
    return issac.Scene([-40, 10, 50], [1, 0.7j, -0.5], delays=[0, 4.4, 9.7], **band)


def response_of(name, seed, bins=SWEEP):
    """(bins, elements), with unit power over all elements together."""
    frequencies = np.fft.fftfreq(bins)
    if name == "planes":
        rng, count = np.random.default_rng(seed), 1 + seed % 4
        paths = np.exp(-2j * np.pi * np.outer(frequencies, rng.uniform(0, 10, count)))
        response = paths * noise(rng, count) @ line_steering(64, rng.uniform(-60, 60, count)).T
    else:
        response = scene_of(name, seed).draw(ARRAY, seed=seed).response(frequencies)
    return response * np.sqrt(bins) / np.linalg.norm(response)


def share_db(weights, response):
    """Of a (bins, elements) response's power, what lies in the span of these beams."""
    axes, sizes, _ = np.linalg.svd(weights, full_matrices=False)
    kept = np.linalg.norm(response @ axes[:, sizes > 0.05].conj()) / np.linalg.norm(response)
    return 20 * np.log10(kept + 1e-3)


def best_share_db(response, chains=4):
    """That of the best phase-only beams, by L-BFGS on their phases from the eigenvectors."""
    covariance = response.T @ response.conj() / np.linalg.norm(response) ** 2

    def cost(phases):
        beams = np.exp(1j * phases.reshape(-1, chains))
        dual = beams @ np.linalg.inv(beams.conj().T @ beams + 1e-6 * np.eye(chains))
        slope = covariance @ dual - dual @ (beams.conj().T @ covariance @ dual)
        kept = np.vdot(dual, covariance @ beams).real
        return -kept, -2 * (slope * beams.conj()).imag.ravel()

    start = np.angle(np.linalg.eigh(covariance)[1][:, -chains:]).ravel()
    return 10 * np.log10(-minimize(cost, start, jac=True, method="L-BFGS-B").fun)


def planned(
    responses, seed=0, sweeps=6, array=None, codebook=CODEBOOK, learns=True, gains=1, **options
):
    """The answers to so many sweeps.

    responses: (transmitters, SWEEP, elements) in unit noise, or a function of the sweep's number.
    """
    rng, held, answers = np.random.default_rng(seed), {}, []
    planner = BeamPlanner(array, codebook, 8, **{"search": 1, "streams": 1} | options)
    finder = array and issac.Estimator(array, codebook, slots=codebook.chains, guess=True)
    for number in range(sweeps):
        now = np.asarray(responses(number) if callable(responses) else responses)
        spectra = (now * noise(rng, len(now), SWEEP, 1)).sum(axis=0)
        elements = np.fft.ifft(spectra, axis=0, norm="ortho") + noise(rng, *spectra.shape)
        chains = (through(applied_states(codebook, held), elements, codebook.dwell) * gains).astype(
            np.complex64
        )
        found, rest = (), ()
        if finder:
            paths = (SearchEstimator(finder, held) if held else finder)(chains)
            is_found, status = np.isfinite(paths.angles_deg[0]), paths.status[0]
            columns = paths.angles_deg, 10 ** (paths.snr_db / 10), paths.std_deg
            found = [column[0, is_found] for column in columns]
            shown = tuple(paths.chain_gains.get(0, ())) if status == "ok" else ()
            rest = paths.evidence.get(0, ()), shown, paths.ranges[0, is_found], status != "poor_fit"
            planner.use_chain_gains(number, shown, held)
        if learns:
            planner.learn(chains, 0, held)
        answers.append(planner.answer(number, found, held, *rest))
        held = held_beams(codebook, answers[-1].weights, answers[-1].hold)
    return answers


def trained_link(name, seed, hold=FRAME - SWEEP, at=4000, band=1.0, users=1, offset=0.0):
    """Six frames at 20 dB, each with 128 known samples from the sample `at`: the (time, elements)
    samples, the (128, users) training, and (users, 64 subcarriers, elements) true responses."""
    rng, length = np.random.default_rng(seed), SWEEP + hold
    is_used = np.abs(np.fft.fftfreq(6 * length)) <= band / 2
    carrier = np.exp(2j * np.pi * offset * np.arange(6 * length))
    samples, training, truths = 0, [], []
    for user in range(seed, seed + users):
        sent = np.fft.ifft(noise(rng, 6 * length) * is_used, norm="ortho") / band**0.5
        sent.reshape(6, length)[:, at : at + 128] = sent[at : at + 128]
        scene = scene_of(name, user)
        truth = scene.draw(ARRAY, seed=user).response(np.fft.fftfreq(64))
        level = np.float32(10 * 8 / np.linalg.norm(truth))
        samples = samples + level * issac.propagate(sent * carrier, ARRAY, scene, seed=user)
        training.append(sent[at : at + 128])
        truths.append(level * truth)
    return with_noise(rng, samples), np.transpose(training), np.array(truths)


def nmse_db(estimate, truth, band=1.0):
    """Of (subcarriers, elements) within the band, after the best common gain and delay."""
    frequencies = np.fft.fftfreq(len(truth))
    is_used = np.abs(frequencies) <= band / 2
    estimate, truth, delays = estimate[is_used], truth[is_used], np.arange(-32, 32, 0.004)
    shared = np.exp(2j * np.pi * np.outer(delays, frequencies[is_used])) @ (
        estimate.conj() * truth
    ).sum(axis=1)
    sizes = np.linalg.norm(estimate) * np.linalg.norm(truth)
    return 10 * np.log10(1 - (np.abs(shared).max() / sizes) ** 2)
