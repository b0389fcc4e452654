"""What every command does: show progress and warnings, print its result, and fail cleanly."""

import json
import math
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import click

from geoquad._base.errors import GeoquadError, GeoquadWarning
from geoquad._base.progress import Update, shown_on
from geoquad._cli.options import Grouped

_SAVING_MEMORY = {
    "degree": "a lower --degree",
    "stream": "--stream",
    "grid": "a wider --grid",
    "where": "fewer files",
}


@dataclass
class Result:
    """A command's summary, and the facts that ``--json`` prints instead."""

    summary: str
    facts: dict[str, Any]
    notes: tuple[str, ...] = ()
    written: list[str] = field(default_factory=list)


class Command(click.Command):
    """A command whose function returns a `Result`."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.params += [
            click.Option(
                ["--threads"],
                type=click.IntRange(1),
                metavar="N",
                help="Use at most this many threads.",
            ),
            click.Option(
                ["--json"], is_flag=True, help="Print one JSON object instead of the summary."
            ),
        ]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the options under their headings."""
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(
                    parameter.heading if isinstance(parameter, Grouped) else "Options", []
                ).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def _out_of_memory(self) -> str:
        names = {parameter.name for parameter in self.params}
        remedies = [text for name, text in _SAVING_MEMORY.items() if name in names]
        return f"out of memory. Try {', or '.join(remedies) or 'a larger machine'}."

    def invoke(self, ctx: click.Context) -> None:
        """Run the command. Bad input exits with status 2, and Ctrl-C with 130."""
        as_json, threads = ctx.params.pop("json"), ctx.params.pop("threads")
        try:
            with _warnings_shown() as warned, shown_on(_bar), _compiling_announced():
                if threads:
                    from geoquad._kernels.compiler import set_threads

                    set_threads(threads)
                result = super().invoke(ctx)
        except (GeoquadError, MemoryError) as error:
            _say(f"Error: {error if isinstance(error, GeoquadError) else self._out_of_memory()}")
            ctx.exit(2)
        except KeyboardInterrupt:
            _say("Interrupted. No file is left half written.")
            ctx.exit(130)
        for note in result.notes:
            _say(f"Note: {note}")
        if as_json:
            click.echo(
                json.dumps(
                    _plain(
                        result.facts
                        | {"notes": result.notes, "warnings": warned, "written": result.written}
                    )
                )
            )
        else:
            click.echo(
                _printable(
                    "\n".join(
                        [result.summary, *(f"{'wrote':<10}{path}" for path in result.written)]
                    )
                )
            )


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def _say(message: str) -> None:
    click.echo(_printable(message), err=True)


def _plain(value: Any) -> Any:
    """Convert to what strict JSON can hold."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return (
            _plain(value._asdict())
            if hasattr(value, "_asdict")
            else [_plain(item) for item in value]
        )
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def _warnings_shown() -> Iterator[list[str]]:
    messages: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if (text := str(message)) not in messages:
            messages.append(text)
            _say(f"Warning: {text}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", GeoquadWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # These concern libraries only.
        warnings.showwarning = show
        yield messages


@contextmanager
def _compiling_announced() -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                _say("Compiling for this machine, once. It can take half a minute.")
            self.announced = True

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@contextmanager
def _bar(label: str) -> Iterator[Update]:
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(
        total=1.0,
        desc=label,
        bar_format=layout,
        delay=1,
        leave=False,
        miniters=0,
        disable=None,
        file=sys.stderr,
    ) as bar:
        yield lambda share: bar.update(max(min(share, 0.999) - bar.n, 0))
