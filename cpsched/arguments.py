"""Refuses an argument of the wrong type at the door of the public API, by its name."""

import inspect
import os
import re
from collections.abc import Callable, Iterable
from datetime import date
from functools import wraps
from numbers import Number
from typing import Any

import cpsched
from cpsched.errors import WrongType

_HINTS = {
    ("Instance", "str"): "read the file with `load_instance`",
    ("Schedule", "str"): "read the file with `load_schedule`",
    ("Instance", "dict"): "build one with `Instance.from_dict`",
    ("Schedule", "dict"): "build one with `Schedule.from_dict`",
    ("Schedule", "Result"): "pass its `.schedule`",
    ("Schedule", "NoneType"): "a result with no schedule has None there, so look at its `.status`",
    ("Instance", "Generated"): "pass its `.instance`",
    ("Instance", "OrderImport"): "pass its `.instance`",
    ("Instance", "Schedule"): "are two arguments swapped?",
    ("Schedule", "Instance"): "are two arguments swapped?",
}
_BUILT_IN: dict[str, tuple[str, tuple[Any, ...]]] = {
    "None": ("None", (type(None),)),
    "NoneType": ("None", (type(None),)),
    "int": ("a number", (Number,)),
    "float": ("a number", (Number,)),
    "Decimal": ("a number", (Number,)),
    "FilePath": ("a path", (str, os.PathLike)),
    "PathLike": ("a path", (str, os.PathLike)),
    "Callable": ("a function", (Callable,)),
    **dict.fromkeys(("date", "datetime"), ("a time", (date, str))),
    **dict.fromkeys(("Collection", "Iterable", "Sequence"), ("a list", (Iterable,))),
    "Mapping": ("a dict", (Iterable,)),
    # A name may be given as a whole number.
    "str": ("text", (str, int)),
}


def type_checked(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """The function as `cpsched.<name>`. Its parameters' annotations say what each takes."""
    signature = inspect.signature(function)
    wanted = {
        key: kinds
        for key, parameter in signature.parameters.items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        and (kinds := _kinds(parameter.annotation))
    }

    @wraps(function)
    def checked(*args: Any, **options: Any) -> Any:
        given = dict(zip(signature.parameters, args, strict=False)) | options
        for key in given.keys() & wanted.keys():
            _require(name, key, given[key], wanted[key])
        return function(*args, **options)

    # A process pool finds a function again by these.
    checked.__module__, checked.__qualname__ = cpsched.__name__, name
    return checked


def _kinds(annotation: object) -> list[str]:
    """The members of a union, by name; none if any of them cannot be checked."""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    while (bare := re.sub(r"\[[^][]*\]", "", text)) != text:
        text = bare
    kinds = [member.strip().rpartition(".")[2] for member in text.split("|")]
    if "PathLike" in kinds:  # Its `str` is a path too, so it may not be a number.
        kinds = [kind for kind in kinds if kind != "str"]
    return kinds if all(x in _BUILT_IN or x in dir(cpsched) for x in kinds) else []


def _require(function: str, key: str, value: object, kinds: list[str]) -> None:
    own = {ancestor.__name__ for ancestor in type(value).__mro__}
    if any(isinstance(value, _BUILT_IN[x][1]) if x in _BUILT_IN else x in own for x in kinds):
        return
    words = [_BUILT_IN[x][0] if x in _BUILT_IN else f"{_article(x)} {x}" for x in kinds]
    words = [*dict.fromkeys(words)]
    found = "str" if isinstance(value, os.PathLike) else type(value).__name__
    hint = _HINTS.get((kinds[0], found))
    cause = f"{function}(): `{key}` must be {' or '.join(words)}, not {type(value).__name__}"
    raise WrongType(f"{cause}; {hint}" if hint else cause)


def _article(noun: str) -> str:
    return "an" if noun[0] in "AEIO" else "a"
