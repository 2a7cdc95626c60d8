"""The UHD example against a stand-in, so that no radio is sought."""

import os
from pathlib import Path

import pytest
from companion.harness import finish, python


@pytest.fixture
def example(compiled, tmp_path):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    words = Path(__file__).with_name("fake_usrp.py"), compiled / "uhd_array.py"
    return lambda *arguments: python(*words, *arguments, cwd=tmp_path, env=environment)


def test_it_tunes_in_step_calibrates_at_a_button_and_follows_the_spacings_slider(example):
    with example("--address", "serial=ABC") as process:
        finish(process)


def test_it_asks_for_an_address(example):
    with example() as process:
        assert "--address" in finish(process, 1)
