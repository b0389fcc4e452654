"""Signatures that `help` can show."""

import inspect
from typing import Any


def plain_signature(function: Any) -> None:
    """Leave the types out of a function's signature. NumPy's alone fill a screen."""
    signature = inspect.signature(function)
    parameters = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    function.__signature__ = inspect.Signature(parameters)
