"""The only way to real data and to the files of past faults. A test that lacks one skips."""

import json
import os
from pathlib import Path

import pytest

_DEFAULT = Path(__file__).resolve().parents[2] / "shared" / "data"
_FOLDER = Path(os.environ.get("QCHOOSE_DATA") or _DEFAULT).resolve()
FAULTS = "../faults/files"


def data_file(name):
    path = Path(os.path.normpath(_FOLDER / name))
    if not path.exists():
        pytest.skip(f"{path} is absent; QCHOOSE_DATA names the folder of the real data")
    return path


def data_rows(name):
    """The list in a JSON file. Without the file, it is empty as parameters, which skips too."""
    try:
        return json.loads(data_file(name).read_text())
    except pytest.skip.Exception:
        if "PYTEST_CURRENT_TEST" in os.environ:
            raise
        return []


def data_names(pattern):
    """The names of the files that match, as parameters."""
    return sorted(path.relative_to(_FOLDER).as_posix() for path in _FOLDER.glob(pattern))
