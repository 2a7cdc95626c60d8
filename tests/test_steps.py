"""Loading users' functions, and reporting their faults."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.issac import IssacError
from gnuradio.issac.steps import UserFunction, chosen


def from_file(folder, text, name="step"):
    (folder / "mine.py").write_bytes(text if isinstance(text, bytes) else text.encode())
    return UserFunction(f"{folder}/mine.py:{name}", "estimator")


def test_a_choice_is_a_name_a_function_or_a_file(tmp_path):
    named = {"ours": "our method"}
    (tmp_path / "mine.py").write_text("def step(x): return 2 * x")
    assert chosen("ours", named, "estimator") == "our method"
    assert chosen(lambda x: x + 1, named, "estimator")(3) == 4
    assert chosen(f"{tmp_path}/mine.py:step", named, "estimator")(3) == 6
    for wrong in ("theirs", "mine.py", "os:system", "data.npy:step", 7, None):
        with pytest.raises(IssacError, match="one of ours, a function or FILE"):
            chosen(wrong, named, "estimator")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "raised ZeroDivisionError at mine.py:2"),
        ("raise ValueError('two\\nlines')", "two lines"),
        ("raise SystemExit(0)", "raised SystemExit"),
        ("pass", "returned NoneType"),
        ("return 'ten'", "returned str"),
        ("return [[1, 2], [3]]", "returned list"),
        ("return [1, float('nan')]", "NaN"),
        ("return [1, float('inf')]", "infinity"),
        ("return [1, 2, 3]", r"shape \(3,\): it must be \(paths,\) = \(2,\)"),
    ],
)
def test_a_fault_is_reported_under_the_functions_name(tmp_path, body, message):
    function = from_file(tmp_path, f"def step():\n    {body}\n")
    with pytest.raises(IssacError, match=f"^the estimator .*mine.py:step .*{message}"):
        function.shaped((2,), "(paths,)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def step(:\n", "mine.py raised SyntaxError.*line 1"),
        ("import absent_module\n", "mine.py raised ModuleNotFoundError at mine.py:1"),
        ("step = 3\n", "mine.py has no function 'step'"),
        (b"\x00\xff", "mine.py raised"),
    ],
)
def test_a_bad_file_is_refused_at_once(tmp_path, text, message):
    with pytest.raises(IssacError, match=message):
        from_file(tmp_path, text)
    with pytest.raises(IssacError, match="there is no file"):
        UserFunction(f"{tmp_path}/absent.py:step", "estimator")


def test_a_file_from_windows_with_a_module_beside_it(tmp_path):
    (tmp_path / "beside_mine.py").write_text("ANGLE = 12")
    text = "\ufeffimport beside_mine\r\ndef step():  # in °\r\n    return beside_mine.ANGLE\r\n"
    assert from_file(tmp_path, text)() == 12


def test_a_function_cannot_change_the_callers_arrays():
    def step(values):
        values *= 0
        return values

    values = np.ones(3)
    assert not UserFunction(step, "estimator")(values).any()
    assert values.all()


def test_an_edit_counts_from_the_next_load(tmp_path):
    before = from_file(tmp_path, "def step(): return 1")
    after = from_file(tmp_path, "def step(): return 2")
    assert (before(), after()) == (1, 2)
    assert UserFunction(before, "estimator").name == before.name


def test_another_process_runs_the_same_code_without_the_file(tmp_path):
    sent = pickle.dumps(from_file(tmp_path, "def step(): return 5"))
    (tmp_path / "mine.py").unlink()
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)())"
    assert subprocess.check_output([sys.executable, "-c", script], input=sent).strip() == b"5"
