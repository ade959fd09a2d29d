"""The examples in the docstrings, the manual and the notebooks run, and print what they show."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import qdistill

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(qdistill.__path__, "qdistill.")]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run(example):
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(example).failed


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("layer", sorted({name.split(".")[1] for name in MODULES}))
def test_docstrings(layer):
    for name in MODULES:
        if name.split(".")[1] == layer:
            for example in doctest.DocTestFinder().find(importlib.import_module(name)):
                run(example)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_manual(page, cli):
    text = page.read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```(?:pycon|python)\n(>>>.*?)```", text, re.S))
    run(doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), 0))
    for block in re.findall(r"```console\n(.*?)```", text, re.S):
        for command, shown in re.findall(r"^\$ qdistill (.*)\n((?:[^$].*\n|\n)*)", block, re.M):
            status, out, err = cli(*shlex.split(command, comments=True))
            assert status == 0, err
            assert doctest.OutputChecker().check_output(shown or "...", str(out), FLAGS), out
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_the_api_page_lists_every_public_name():
    from qdistill import transpiler

    listed = set(re.findall(r"`(\w+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8")))
    assert {*qdistill.__all__, *transpiler.__all__} <= listed


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name
)
def test_notebooks(path):
    notebook = nbformat.read(path, as_version=4)
    assert any(
        "image/png" in output.get("data", {})
        for cell in notebook.cells
        for output in cell.get("outputs", [])
    )
    NotebookClient(notebook, timeout=300, kernel_name="python3").execute()
