"""`issac grc`. The real Companion starts on a virtual screen."""

import json
import shutil

import pytest
from installation.trials import BLOCKS, EXAMPLES, make_venv, may_compile, names

pytestmark = may_compile
needs_screen = pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")

# Once Companion has opened its window, report what it shows and close it.
_OBSERVER = """
import json, sys

def report():
    from gi.repository import Gio
    application = Gio.Application.get_default()
    page = application.main_window.current_page
    print(json.dumps({
        "file": page.file_path,
        "valid": page.flow_graph.is_valid(),
        "block": application.platform.blocks["issac_array"].loaded_from,
        "python": page.flow_graph.get_run_command("x.py", split=True)[0],
    }))
    application.quit()

if "gnuradio.grc" in sys.orig_argv:
    from gi.repository import GLib
    GLib.idle_add(report)
"""


def open_companion(shell, issac, *words):
    (shell.folder / "observer").mkdir()
    (shell.folder / "observer/sitecustomize.py").write_text(_OBSERVER)
    command = "xvfb-run", "--auto-servernum", "timeout", "120", issac, "grc", *words
    output = shell.run(*command, PYTHONPATH=shell.folder / "observer").stdout
    return json.loads(output.splitlines()[-1])


@needs_screen
def test_an_example_opens_as_a_copy_and_runs_with_the_venvs_python(shell, wheel):
    venv = make_venv(shell, "--system-site-packages")
    shell.pip_install(venv, "--no-index", "--no-deps", wheel)
    assert open_companion(shell, venv / "bin/issac", "line_of_sight") == {
        "file": str(shell.folder / "issac-examples/line_of_sight.grc"),
        "valid": True,
        "block": str(venv / BLOCKS / "issac_array.block.yml"),
        "python": str(venv / "bin/python"),
    }


@needs_screen
def test_an_edited_copy_is_kept(shell, prefix):
    edited = (prefix / EXAMPLES / "line_of_sight.grc").read_text() + "# mine\n"
    copy = shell.folder / "mine/line_of_sight.grc"
    copy.parent.mkdir()
    copy.write_text(edited)
    seen = open_companion(shell, prefix / "bin/issac", "line_of_sight.grc", "--folder", "mine")
    assert seen["file"] == str(copy)
    assert seen["valid"]
    assert copy.read_text() == edited


def test_the_examples_are_listed_on_request_and_for_an_unknown_name(shell, prefix):
    examples = [name.removesuffix(".grc") for name in names(prefix / EXAMPLES)]
    listing = shell.run(prefix / "bin/issac", "grc", "--list").stdout
    assert [line.split()[0] for line in listing.splitlines()] == examples
    (line,) = shell.run(prefix / "bin/issac", "grc", "nonesuch", status=1).stderr.splitlines()
    assert line.endswith(", ".join(examples))


def test_no_display_is_one_line_and_copies_nothing(shell, prefix):
    (line,) = shell.run(prefix / "bin/issac", "grc", "line_of_sight", status=1).stderr.splitlines()
    assert "cannot open a display" in line
    assert not (shell.folder / "issac-examples").exists()
