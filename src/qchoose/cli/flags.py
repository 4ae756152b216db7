"""The flags that were given."""

from argparse import Namespace
from typing import Any


def given(options: Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def refuse(options: Namespace, names: tuple[str, ...], home: str) -> None:
    for name, value in given(options, names).items():
        if value is not False:
            raise ValueError(f"--{name.replace('_', '-')} goes with {home} only.")
