"""The manual's code runs, its links lead somewhere, and its reference is current."""

import os
import re
import runpy
import shlex
import shutil
from pathlib import Path

import make_reference
import matplotlib.pyplot as plt
import pytest
from click.testing import CliRunner

from geoquad._cli.main import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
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


@pytest.mark.parametrize("page", PAGES, ids=os.path.basename)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
        ]


@pytest.mark.parametrize("page", make_reference.PAGES)
def test_the_reference_is_current(page):
    assert (ROOT / "docs" / page).read_text("utf-8") == make_reference.PAGES[page](), (
        "run scripts/make_reference.py"
    )
