"""The manual's commands and snippets run as written, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import issac
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = [
    "README.md",
    "docs/tutorial.md",
    "docs/method.md",
    "docs/study.md",
    "docs/reference.md",
    "docs/recordings.md",
    "docs/simulate.md",
    "docs/radios.md",
    "docs/arrays.md",
    "docs/positions.md",
    "docs/angles.md",
    "docs/link.md",
    "docs/beams.md",
    "docs/combiner.md",
]
# These open a window, or are what runs this test.
NOT_HERE = re.compile(r"^(issac grc|scripts/(test|demo)|source \.venv)")


@pytest.mark.parametrize("page", RUNNABLE)
def test_snippets_run(page, tmp_path):
    snippets = re.findall(r"^```(sh|python)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert snippets
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for language, code in snippets:
        if saved_as := re.match(r"# (\w+\.py)\n", code):
            (tmp_path / saved_as[1]).write_text(code)
            continue
        script = "\n".join(line for line in code.splitlines() if not NOT_HERE.match(line))
        command = ["bash", "-ec", script] if language == "sh" else [sys.executable, "-c", code]
        result = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=200
        )
        assert result.returncode == 0, f"{code}\n{result.stderr}"


def test_demo_script_sets_up_and_then_runs_the_demo(tmp_path):
    for name, text in (("scripts/setup", "echo set up"), (".venv/bin/issac", 'echo issac "$@"')):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    script = shutil.copy(ROOT / "scripts/demo", tmp_path / "scripts")
    assert subprocess.check_output([script, "--json"], timeout=60) == b"set up\nissac demo --json\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_reference_names_the_whole_public_interface():
    reference = (ROOT / "docs/reference.md").read_text()
    assert [name for name in issac.__all__ if f"`{name}" not in reference] == []


def test_method_page_names_functions_that_exist_for_all_the_papers_equations():
    page = (ROOT / "docs/method.md").read_text()
    places = re.findall(r"`([\w/]+\.(?:py|cc)):(\w+)`", page)
    assert len(places) > 25
    for file, name in places:
        source = (ROOT / ("" if file.endswith(".cc") else "python/issac") / file).read_text()
        definition = rf"^ *(def|class) {name}\b|^{name} = |^\w.*\b{name}(\(|::)|^{name}::"
        assert re.search(definition, source, re.M), f"{file}:{name}"
    spans = re.findall(r"\((\d+)\)(?:-\((\d+)\))?", page)
    numbers = [n for first, last in spans for n in range(int(first), int(last or first) + 1)]
    assert sorted(numbers) == list(range(1, 58))
