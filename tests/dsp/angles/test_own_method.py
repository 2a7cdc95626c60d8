"""A user's estimator, a batch of frames, and the textbook methods without corrections."""

import numpy as np
import pytest
from flowgraphs import Graph
from gnuradio.issac import AngleFinder, Array, Codebook, Estimator, Frame, IssacError, angle_method
from gnuradio.issac.dsp.angles.estimator import METHOD_NAMES
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import find_peaks
from support import json_lines, line_steering, noise, received, through

GRID = np.linspace(-90, 90, 18001)
SWEEP = Codebook.staggered(16, 4)
CHAINS = through(
    SWEEP.weights, received(np.random.default_rng(0), line_steering(16, 25)[:, 0], 800)
).astype(np.complex64)
BEAM_SCAN = """
import numpy as np

def peak(covariances, counts, array, codebook, paths):
    grid = np.linspace(-90, 90, 361)
    beams = codebook.weights.conj().swapaxes(1, 2) @ array.steering(grid)
    power = np.einsum("ikg,ikl,ilg->g", beams.conj(), covariances, beams).real
    return [grid[(power / np.sqrt((np.linalg.norm(beams, axis=1) ** 4).sum(axis=0))).argmax()]]
"""


def textbook_music(samples, paths):
    vectors = np.linalg.eigh(samples.T @ samples.conj())[1][:, :-paths]
    spectrum = 1 / np.linalg.norm(vectors.conj().T @ line_steering(len(vectors), GRID), axis=0)
    peaks = find_peaks(spectrum)[0]
    return np.sort(GRID[peaks[np.argsort(spectrum[peaks])[-paths:]]])


def impaired_samples():
    rng = np.random.default_rng(1)
    samples = noise(rng, 2000, 2) @ line_steering(6, [-20, 31]).T
    samples += noise(rng, 2000, 6) * [1, 1, 2.5, 1, 1, 1]
    return (samples + 0.2 * noise(rng, 6) * samples.conj() + noise(rng, 6)).astype(np.complex64)


def test_without_corrections_music_is_the_textbook_method():
    samples, options = impaired_samples(), {"method": "music", "paths": 2}
    plain = Estimator(Array(6), corrections=False, **options)(samples)
    assert_allclose(np.sort(plain.angles_deg[0]), textbook_music(samples, 2), atol=0.011)
    corrected = np.sort(Estimator(Array(6), **options)(samples).angles_deg[0])
    assert_allclose(corrected, [-20, 31], atol=0.5)
    assert np.abs(corrected - textbook_music(samples, 2)).max() > 0.5


def test_analyze_gives_textbook_music_too(tmp_path):
    np.save(tmp_path / "x.npy", samples := impaired_samples())
    flags = "--spacing 0.5 --method music --paths 2 --no-corrections"
    (row,) = json_lines("analyze", tmp_path / "x.npy", *flags.split())
    assert_allclose(np.sort(row["angles_deg"]), textbook_music(samples, 2), atol=0.011)


@pytest.mark.parametrize("length", [400, 403])
@pytest.mark.parametrize(
    ("codebook", "held"), [(Codebook.digital(16), False), (SWEEP, False), (SWEEP, True)]
)
def test_a_batch_gives_each_frames_own_result(codebook, held, length):
    rng, hold = np.random.default_rng(2), codebook.cycle if held else 1
    channels = line_steering(16, [-40, 5, 33, 0]).T * [[1], [1], [1], [0]]
    frames = np.array([through(codebook.weights, received(rng, h, length, hold)) for h in channels])
    frames[1] += noise(rng, codebook.chains)
    frames[2] = np.nan
    estimator = Estimator(Array(16), codebook, held=held)
    batch, alone = estimator(frames), [estimator(frame) for frame in frames]
    assert batch.status == ["ok", "ok", "no_data", "no_signal"]
    assert_allclose(batch.angles_deg[:2, 0], [-40, 5], atol=0.5)
    assert_array_equal(batch.angles_deg, np.concatenate([each.angles_deg for each in alone]))


@pytest.mark.parametrize("paths", [1, "auto"])
def test_a_function_gets_one_frame_and_its_angles_are_assessed(paths):
    calls = []

    def mine(*arguments):
        calls.append(arguments)
        return 25.05

    found = Estimator(array := Array(16), SWEEP, method=mine, paths=paths)(CHAINS)
    ((covariances, counts, *rest),) = calls
    assert_allclose(covariances[3], CHAINS[3::8].T @ CHAINS[3::8].conj() / 100, atol=1e-4)
    assert (counts.tolist(), rest) == (8 * [100], [array, SWEEP, 1])
    assert found.status == ["ok"]
    assert_allclose(found.angles_deg[0, 0], 25.05)
    assert_allclose(found.snr_db[0, 0], 0, atol=1)


@pytest.mark.parametrize("codebook", [None, SWEEP])
def test_a_wrong_answer_is_kept_and_flagged_and_none_is_no_signal(codebook):
    elements = received(np.random.default_rng(3), line_steering(16, 25)[:, 0], 800)
    samples = through(codebook.weights, elements) if codebook else elements
    wrong = Estimator(Array(16), codebook, method=lambda *_: [75], paths=1)(samples)
    assert wrong.status == ["poor_fit"]
    assert_allclose(wrong.angles_deg, [[75]])
    assert Estimator(Array(16), codebook, method=lambda *_: [])(samples).status == ["no_signal"]


@pytest.mark.parametrize("name", METHOD_NAMES)
def test_our_methods_have_the_same_interface(name):
    by_name, as_function = (
        Estimator(Array(16), SWEEP, method=method, paths=1)(CHAINS).angles_deg
        for method in (name, angle_method(name))
    )
    assert_allclose(as_function, by_name, atol=1e-6)


def test_a_function_gives_a_panel_azimuths_and_elevations():
    panel = Array.grid(3, 4)
    samples = received(np.random.default_rng(4), panel.steering(20, -35)[:, 0], 200)
    found = Estimator(panel, method=angle_method("music"))(samples)
    assert_allclose([found.angles_deg[0, 0], found.elevations_deg[0, 0]], [20, -35], atol=1)
    with pytest.raises(IssacError, match="azimuths and elevations"):
        Estimator(panel, method=lambda *_: [20])(samples)


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: [np.nan], "returned NaN"),
        (lambda: None, "returned NoneType"),
        (lambda: [1j], "returned complex"),
        (lambda: [10, 20], r"returned the shape \(2,\)"),
        (lambda: [[10]], r"returned the shape \(1, 1\)"),
        (lambda: [115], "returned 115°, outside the sector"),
    ],
)
def test_a_faulty_function_is_named(result, cause):
    def mine(*_):
        return result()

    with pytest.raises(IssacError, match=f"angle method mine {cause}"):
        Estimator(Array(16), SWEEP, method=mine, paths=1)(CHAINS)


def test_a_function_is_loaded_from_the_flag_but_never_from_a_recording(tmp_path):
    (tmp_path / "mine.py").write_text(BEAM_SCAN + "open('loaded', 'w')\n")
    scene = "--elements 16 --angles 25.2 --snr 10 --frames 1 --record live --method mine.py:peak"
    json_lines("simulate", *scene.split(), cwd=tmp_path)
    (tmp_path / "loaded").unlink()
    (row,) = json_lines("analyze", "live", cwd=tmp_path)
    assert row["angles_deg"] == pytest.approx([25.2], abs=0.1)
    assert not (tmp_path / "loaded").exists()
    (row,) = json_lines("analyze", "live", "--method", "mine.py:peak", cwd=tmp_path)
    assert row["angles_deg"] == [25]


@pytest.mark.parametrize("is_live", [False, True])
def test_a_block_takes_a_function(is_live):
    graph, options = Graph(), {} if is_live else {"method": lambda *_: [25.05]}
    finder = AngleFinder(Array(16), SWEEP, Frame(400, blocks=0), paths=1, **options)
    if is_live:
        finder.set_method(lambda *_: [25.05])
    angles = graph.tap(graph.chain(graph.play(CHAINS), finder))
    graph.run(chunk=37)
    assert_allclose(angles.items, [[25.05], [25.05]])
