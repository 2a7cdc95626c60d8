"""Where Companion's files are, and how the tests run what it generates."""

import contextlib
import itertools
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

from support import ROOT

DEADLINE = 90  # seconds, for a busy machine


def installed_unless_stale(checkout, installed, pattern):
    """What users get is tested, unless the checkout has been edited since it was installed."""
    installed = Path(sys.prefix, "share", "gnuradio", installed)

    def contents(folder):
        return {path.name: path.read_bytes() for path in folder.glob(pattern)}

    return installed if contents(installed) == contents(checkout) else checkout


BLOCKS = installed_unless_stale(ROOT / "grc", "grc/blocks", "issac_*.block.yml")
EXAMPLES = installed_unless_stale(ROOT / "examples", "examples/issac", "*.grc")
EXAMPLE_NAMES = sorted(path.stem for path in EXAMPLES.glob("*.grc"))


@contextlib.contextmanager
def python(*words, **options):
    """A Python process that does not outlive the test, and neither do its children."""
    with subprocess.Popen(
        [sys.executable, *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def finish(process, status=0):
    """Wait for its end, and return its output, which must show no trouble."""
    output = process.communicate(timeout=DEADLINE + 30)[0]
    assert process.returncode == status, output
    for trouble in ("Traceback", "Warning:", "has stopped", "keeps its last setting"):
        assert trouble not in output, output
    return output


class Canvas:
    """A flowgraph in Companion that starts with the shared variables."""

    def __init__(self, platform, shared=True):
        self.graph = platform.make_flow_graph()
        self.graph.options_block.params["generate_options"].set_value("qt_gui")
        if shared:
            self.add("array", elements=12)
            self.add("codebook", chains=3)
            self.add("frame")
            self.add("scene", paths=5)

    def add(self, key, /, **parameters):
        """Place the block issac_<key> or <key> under the ID <key>, or edit it if it is there."""
        placed = [block for block in self.graph.blocks if block.name == key]
        new = self.graph.new_block
        block = placed[0] if placed else new(f"issac_{key}") or new(key)
        for name, value in {"id": key, **parameters}.items():
            block.params[name].set_value(value)
        # As after Companion's dialog: one pass leaves variables of variables out of date.
        self.graph.rewrite()
        self.graph.rewrite()
        return block

    def open(self, path):
        self.graph.import_data(self.graph.parent_platform.parse_flow_graph(str(path)))

    def wire(self, *ends):
        """Connect "key" or "key.port" in series, placing the blocks that are not there yet."""

        def port(end, side):
            key, _, label = end.partition(".")
            ports = getattr(self.add(key), side)
            return next(port for port in ports if label in ("", port.name))

        for source, sink in itertools.pairwise(ends):
            self.graph.connect(port(source, "active_sources"), port(sink, "active_sinks"))
        self.graph.rewrite()

    def problems(self):
        """Everything that Companion shows in red."""
        self.graph.rewrite()
        self.graph.validate()
        return [text for _, text in self.graph.iter_error_messages()]

    def build(self):
        """Generate the flowgraph's code in the working folder, and make its top block."""
        self.graph.options_block.params["id"].set_value("drawn")
        assert not self.problems()
        self.graph.parent_platform.Generator(self.graph, os.getcwd()).write()
        return runpy.run_path("drawn.py")["drawn"]()

    def errors(self, block):
        """What Companion shows in red, apart from ports that are not connected yet."""
        self.graph.validate()
        return [text for _, text in block.iter_error_messages() if "not connected" not in text]

    def evaluate(self, code, **names):
        return eval(code, self.graph.namespace | names)
