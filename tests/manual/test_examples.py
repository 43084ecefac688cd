"""Runs each page's commands and Python, in order, in an empty folder."""

import re
import runpy
import shlex
from functools import partial

import pytest

import cpsched
from cpsched.cli.main import build_parser
from cpsched.search.native import loader
from tests.support import ROOT, run_cli

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(sh|python|json)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)
# Searches end early, since the examples' limits are for readers.
QUICK = {"solve": ["--gap", 1], "whatif": ["--gap", 1], "tradeoff": ["--time-limit", 3]}


def commands(text):
    lines = (shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines())
    return [words for words in lines if words]


def run(capsys, words):
    if "desk" in words or "--cluster" in words:  # These wait for a browser, or for a scheduler.
        build_parser().parse_args(words)
        return
    quick = ["--work-limit", 2, "--runs", 20] if "--robust" in words else QUICK.get(words[0], [])
    code, out, err = run_cli(capsys, *words, *quick)
    assert code == 0, f"cpsched {shlex.join(words)}\n{out}\n{err}"


@pytest.mark.parametrize(
    "page", [x for x in PAGES if BLOCK.search(x.read_text("utf-8"))], ids=lambda x: x.name
)
def test_the_examples_run(page, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    loader.annealer()  # No example's time limit is meant for compiling.
    for name in ("solve", "whatif"):
        monkeypatch.setattr(cpsched, name, partial(getattr(cpsched, name), gap=1))
    for language, title, text in BLOCK.findall(page.read_text("utf-8")):
        if title:
            (tmp_path / title).write_text(text, "utf-8")
        elif language == "python":
            (tmp_path / "example.py").write_text(text, "utf-8")
            runpy.run_path("example.py")
        for program, *words in commands(text) if language == "sh" else ():
            if program == "cpsched":
                run(capsys, words)
            elif words[:1] == ["-m"] and words[1].startswith("benchmarks."):
                assert (ROOT / f"{words[1].replace('.', '/')}.py").exists()


@pytest.mark.parametrize("page", PAGES[:2], ids=lambda x: x.name)
def test_links_into_the_manual_lead_somewhere(page):
    """`mkdocs build` checks the links within it."""
    links = re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8"))
    assert links
    for path, anchor in links:
        assert (ROOT / path).exists()
        if anchor:
            headings = re.findall(r"^#+ (.+)", (ROOT / path).read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]
