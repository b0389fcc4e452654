"""The manual's code runs and its links lead somewhere."""

import doctest
import inspect
import os
import re
import runpy
import shlex
import shutil
from functools import cached_property
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from click.testing import CliRunner

import geoquad as gq
from geoquad._cli.main import cli

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def _scratch_checkout(tmp_path, monkeypatch):
    for folder in ("data", "scripts"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=os.path.basename
)
def test_the_code_runs(page):
    """Blocks marked `python` or `sh` run in order. Those that need a download are `console`."""
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(code, names)
            continue
        for program, *arguments in filter(
            None,
            (shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines()),
        ):
            if program == "python":
                runpy.run_path(*arguments)
            else:
                result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
                assert (program, result.exit_code) == ("geoquad", 0), result.stderr
                assert "Warning" not in result.stderr


def test_the_examples(capsys):
    runpy.run_path("scripts/example_global_mean.py")
    assert "quadrature 14.000" in capsys.readouterr().out
    runpy.run_path("scripts/example_own_figure.py")
    assert Path("own_figure.pdf").stat().st_size > 50_000


def test_the_gallery_shows_what_its_script_draws(tmp_path):
    runpy.run_path("scripts/gallery.py")["main"](tmp_path)
    shown = re.findall(r"figures/(\S+png)", (ROOT / "docs/gallery.md").read_text("utf-8"))
    assert sorted(shown) == sorted(path.name for path in tmp_path.glob("*.png"))


@pytest.mark.parametrize("page", PAGES, ids=os.path.basename)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
        ]


@pytest.mark.parametrize("name", gq.__all__)
def test_every_public_docstring_has_an_example_that_runs(name):
    public = getattr(gq, name)
    members = [getattr(public, key) for key in dir(public) if not key.startswith("_")]
    members = [one for one in members if "geoquad" in str(getattr(one, "__module__", ""))]
    for owner in [public, *filter(inspect.isroutine, members if inspect.isclass(public) else [])]:
        if not isinstance(owner, cached_property):
            test = doctest.DocTestParser().get_doctest(owner.__doc__, {}, owner.__name__, None, 0)
            failed, attempted = doctest.DocTestRunner().run(test)
            assert attempted and not failed, owner
