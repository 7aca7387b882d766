"""Runs the examples in the README and the docs, each page's in order in a folder of its own."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Building, installing and testing are checked by tests/install and by CI itself.
NOT_EXAMPLES = re.compile(r"(\w+=\S+ )*(cargo (?!run)|pip |tests/|python3 benches/|git |cd )")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    script = "\n".join(line for line in lines if not NOT_EXAMPLES.match(line))
    script = script.replace("cargo run --release --", "driftband")
    (tmp_path / "example.py").write_text("\n".join(blocks(page, "python")))
    for command in (["bash", "-exo", "pipefail", "-c", script], [sys.executable, "example.py"]):
        environment = {**os.environ, "PATH": path}
        run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr[-3000:]


def test_the_readme_shows_what_its_command_prints():
    readme = ROOT / "README.md"
    command = next(line for line in blocks(readme, "sh")[0].splitlines() if "cargo run" in line)
    arguments = command.split(" -- ")[1].split()
    run = subprocess.run(
        [sys.executable, "-m", "driftband", *arguments], cwd=ROOT, capture_output=True
    )
    assert run.stdout.decode() == blocks(readme, "text")[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
