"""Run the demo, the tests, the linters or Sphinx in .venv, which is set up on first use.

Run: python3 scripts/run.py demo|test|lint|docs|oldest [ARGUMENTS...]. It needs only Python 3.11 or
later. `oldest` runs the tests in .venv-oldest, on the lowest versions that pyproject.toml allows;
those have wheels for Python 3.11 and 3.12.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / (".venv-oldest" if sys.argv[1:2] == ["oldest"] else ".venv")
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
TESTS = [["pytest", "--numprocesses=2", "--dist=worksteal"]]
TASKS = {
    "demo": [["geoquad", "demo"]],
    "test": TESTS,
    "docs": [["sphinx-build", "--quiet", "--fresh-env", "--fail-on-warning", "docs", "build/site"]],
    "oldest": TESTS,
    "lint": [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]],
}


def succeeds(*command: str, quiet: bool = False) -> bool:
    """Run a command, and tell whether it worked."""
    try:
        return subprocess.run(command, capture_output=quiet, check=False).returncode == 0
    except OSError:
        return False


def create_environment() -> None:
    """Make .venv with pip in it. Some systems' Python has pip but cannot copy it by itself."""
    if succeeds(PYTHON, "-m", "pip", "--version", quiet=True):
        return
    venv = (sys.executable, "-m", "venv", str(ENVIRONMENT))
    borrow = (sys.executable, "-m", "pip", "--python", PYTHON, "install", "-q", "pip")
    if not (
        succeeds(*venv, quiet=True) or (succeeds(*venv, "--without-pip") and succeeds(*borrow))
    ):
        sys.exit("This Python has no pip. On Debian or Ubuntu, install python3-venv.")


def minimums() -> list[str]:
    """Return each dependency, and each that an extra offers to users, pinned to its minimum."""
    import tomllib  # Which an old Python lacks, and it should get as far as the message below.

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["xarray"], *extras["distributed"]]
    return [requirement.replace(">=", "==") for requirement in wanted]


def install(task: str) -> None:
    """Install geoquad and what the task needs, unless that is already done."""
    stamp = ENVIRONMENT / f"installed-{task}"
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Setting up {ENVIRONMENT} for `{task}`. This happens once.", flush=True)
    create_environment()
    pip = (PYTHON, "-m", "pip", "install", "-q", "--disable-pip-version-check", "-e")
    wanted = {"demo": [str(ROOT)], "oldest": [f"{ROOT}[test]", *minimums()]}
    if not succeeds(*pip, *wanted.get(task, [f"{ROOT}[{task}]"])):
        sys.exit("The installation failed; pip's message is above.")
    if task == "test" and not succeeds(*pip, f"{ROOT}[peers]", "--only-binary", "pyshtools,ducc0"):
        print("The peer codes do not install here, so the tests against them will be skipped.")
    stamp.write_text(digest)


def main() -> None:
    """Run the task named on the command line."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("geoquad needs Python 3.11 or later.")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    task, *arguments = sys.argv[1:]
    install(task)
    if TASKS[task] is TESTS:  # Threads that spin while they wait would slow the other process.
        os.environ.setdefault("OMP_WAIT_POLICY", "passive")
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for program, *options in TASKS[task]:
        command = [str(PROGRAMS / program), *options, *arguments]
        if status := subprocess.run(
            command, cwd=None if task == "demo" else ROOT, check=False
        ).returncode:
            sys.exit(status)


if __name__ == "__main__":
    main()
