"""What any GNU Radio block lives through. A new block joins by a line in rig.py."""

import gc
import inspect
import weakref

import pytest
from blocks.runtime.rig import ARRAY, DEADLINE, PUBLIC, Rig, until
from gnuradio import gr, issac

CLASSES = {name: getattr(issac, name.split()[0]) for name in PUBLIC}
WITH_ARRAY = [
    name
    for name, kind in CLASSES.items()
    if "array" in inspect.signature(kind).parameters and not name.endswith("blind")
]
#: A recording has one geometry.
FIXED = ["RecordingSink"]

pytestmark = pytest.mark.usefixtures("qt", "in_empty_folder")


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_no_public_block_is_left_out():
    classes = [value for name in issac.__all__ if inspect.isclass(value := getattr(issac, name))]
    blocks = {c.__name__ for c in classes if issubclass(c, gr.basic_block | gr.hier_block2)}
    assert blocks == {kind.__name__ for kind in CLASSES.values()}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_block_lives_as_long_as_its_flowgraph_and_a_head_ends_it(name):
    rig = Rig(name, head=7)
    gc.collect()
    buffers = gr.buffer_ncurrently_allocated()
    issac.run(rig.top, timeout=DEADLINE / 2)
    assert len(rig.probe.items) == 7
    leaves = weakref.WeakSet(rig.leaves())
    assert leaves
    del rig
    gc.collect()
    assert not leaves and gr.buffer_ncurrently_allocated() <= buffers


@pytest.mark.parametrize("name", PUBLIC)
def test_a_block_goes_on_after_a_lock_a_stop_and_a_new_array(name, capsys):
    rig = Rig(name)
    rig.top.start()
    try:
        first = rig.level()
        rig.top.lock()
        rig.top.unlock()
        assert rig.level() == pytest.approx(first, rel=0.2)
        rig.top.stop()
        rig.top.wait()
        rig.top.start()
        assert rig.level() == pytest.approx(first, rel=0.2)
        assert not capsys.readouterr().err
        assert not any(leaf.detail().done() for leaf in rig.leaves())
        if name in WITH_ARRAY and name not in ("RecordingSource", "PhaserSource"):
            change_array(rig, name, capsys)
    finally:
        rig.top.stop()
        rig.top.wait()


def change_array(rig, name, capsys):
    rig.block.set_array(issac.Array(9))
    assert "keeps its last setting" in capsys.readouterr().err
    narrower = (
        issac.Array.grid(2, 4, 0.4) if name == "SkyMapSink" else issac.Array(ARRAY.elements, 0.4)
    )
    rig.block.set_array(narrower)
    if name in FIXED:
        assert "keeps its last setting" in capsys.readouterr().err
        return
    until(lambda: any(vars(leaf).get("array") is narrower for leaf in rig.leaves()))
    assert not capsys.readouterr().err
