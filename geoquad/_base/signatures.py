"""Keywords that are declared once, and signatures that `help` can show."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Option:
    """Annotates a keyword in a ``TypedDict``. With a `help` text, it is a command's flag too."""

    default: Any = None
    help: str = ""
    metavar: str | None = None
    choices: tuple[str, ...] = ()


def declared(keywords: type) -> dict[str, tuple[Any, Option]]:
    """Return the type and the annotation of each keyword."""
    return {
        name: (kind.__origin__, kind.__metadata__[0])
        if hasattr(kind, "__metadata__")
        else (kind, Option())
        for name, kind in keywords.__annotations__.items()
    }


def with_defaults(keywords: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Complete some keywords, and refuse unknown ones as any function would."""
    defaults = {name: option.default for name, (_, option) in declared(keywords).items()}
    if unknown := given.keys() - defaults.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    return defaults | dict(given)


def plain_signature(function: Any, keywords: type | None = None) -> None:
    """Leave out the types, since NumPy's alone fill a screen. List `keywords` for ``**options``."""
    named = inspect.signature(function).parameters
    parameters = [one.replace(annotation=one.empty) for one in named.values()]
    if keywords:
        parameters[-1:] = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
            for name, (_, option) in declared(keywords).items()
            if name not in named
        ]
    function.__signature__ = inspect.Signature(parameters)
