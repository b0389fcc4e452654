"""Write docs/api.md and docs/commands.md from the docstrings and the commands' options.

Run: python scripts/make_reference.py. A test fails when the pages are out of date.
"""

import inspect
import textwrap
from functools import cached_property
from pathlib import Path
from typing import Any

import click

import geoquad as gq
from geoquad._cli.main import cli

_SECTIONS = {
    "Sites and quadrature": ["Sites", "Transform", "quadrature", "diagnose"],
    "Scalar models": ["fit", "Expansion", "kernel", "jacobi", "direct_sum"],
    "Magnetic models": ["MagneticModel", "invert", "simulate"],
    "Files": ["read", "read_model", "load"],
    "Large data": ["stream", "Stream", "set_threads"],
    "Figures": ["plot_map", "plot_fit", "plot_spectrum", "plot_kernel"],
    "Errors": ["GeoquadError", "GeoquadWarning"],
}


def _results() -> list[type]:
    sites = gq.Sites.random(60, seed=0)
    rule, model = gq.quadrature(sites, 2), gq.fit(sites, sites.lat, 1)
    data = gq.simulate(gq.read_model("mf7").band(16, 16), count=60)
    inverted = gq.invert(data.sites, data.values, radius=data.radius, degree=1)
    return [
        type(result)
        for result in (data, rule, gq.diagnose(rule), model.report, inverted.report, model.grid(90))
    ]


def _entry(name: str, thing: Any, signature: bool = True) -> str:
    if (
        signature
        and callable(thing)
        and not (inspect.isclass(thing) and issubclass(thing, Exception))
    ):
        parameters = [
            p.replace(annotation=p.empty)
            for p in inspect.signature(thing).parameters.values()
            if p.name != "self"
        ]
        name += str(inspect.Signature(parameters))
    heading = textwrap.fill(name, 96, subsequent_indent=" " * 8)
    return f"{heading}\n{textwrap.indent(inspect.cleandoc(thing.__doc__ or ''), '    ')}"


def _describe(name: str, thing: Any, constructible: bool = True) -> str:
    entries = [_entry(name, thing, constructible)]
    for key, member in vars(thing).items() if inspect.isclass(thing) else ():
        documented = inspect.isroutine(member) or isinstance(member, property | cached_property)
        if documented and (not key.startswith("_") or key in ("__call__", "__getitem__")):
            entries.append(_entry(f"{name}.{key}", getattr(thing, key)))
    return f"### {name}\n\n```text\n" + "\n\n".join(entries) + "\n```\n"


def api() -> str:
    """Return the page of Python names."""
    assert sorted(name for names in _SECTIONS.values() for name in names) == sorted(gq.__all__)
    parts = [
        "# Python reference\n\nEvery public name of `import geoquad as gq`. All else is private. "
        "See also the\n[conventions](conventions.md). `scripts/make_reference.py` writes this "
        "page.\n"
    ]
    for title, names in _SECTIONS.items():
        parts += [f"## {title}\n", *(_describe(name, getattr(gq, name)) for name in names)]
    parts.append("## Results\n\nThe functions above return these. They are not made by hand.\n")
    return "\n".join(parts + [_describe(cls.__name__, cls, False) for cls in _results()])


def _table(records: dict[str, str]) -> str:
    rows = [[cell.replace("|", "\\|") for cell in record] for record in records.items()]
    return "| Option | Meaning |\n|---|---|\n" + "".join(
        f"| `{flags}` | {text} |\n" for flags, text in rows
    )


def commands() -> str:
    """Return the page of commands."""
    parts = [
        "# Command reference\n\n`python -m geoquad` is the same program. A `FILE` may be a glob "
        "pattern. Every command takes\n`--threads N`, and `--json` to print one JSON object "
        "instead of the summary. Progress, notes and\nwarnings go to standard error. Bad input "
        "exits with status 2, and Ctrl-C with 130; either way, no\nfile is left half written. "
        "`scripts/make_reference.py` writes this page.\n"
    ]
    shared: dict[str, dict[str, str]] = {}
    for name, command in cli.commands.items():
        context = click.Context(command, info_name=f"geoquad {name}")
        usage = " ".join(command.collect_usage_pieces(context))
        own: dict[str, str] = {}
        groups: dict[str, str] = {}
        for option in command.params:
            if (
                option.name not in ("json", "threads")
                and (record := option.get_help_record(context))
                and isinstance(option, click.Option)
            ):
                heading = getattr(option, "heading", None)
                (shared.setdefault(heading, {}) if heading else own).update([record])
                groups |= (
                    {heading: f"[{heading.lower()}](#{heading.lower().replace(' ', '-')})"}
                    if heading
                    else {}
                )
        parts += [
            f"## geoquad {name}\n\n`geoquad {name} {usage}`\n\n{command.help}\n",
            _table(own),
        ]
        parts += [f"Also the options for {', '.join(groups.values())}.\n"] * bool(groups)
    return "\n".join(
        parts + [f"## {heading}\n\n{_table(records)}" for heading, records in shared.items()]
    )


PAGES = {"api.md": api, "commands.md": commands}

if __name__ == "__main__":
    for page, make in PAGES.items():
        (Path(__file__).resolve().parents[1] / "docs" / page).write_text(make(), "utf-8")
