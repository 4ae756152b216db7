"""Docstring examples run in an empty folder, with the three usual imports in place."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qp
import pytest

import qchoose as qc


@pytest.fixture(autouse=True)
def _example_context(
    doctest_namespace: dict[str, Any], tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> Iterator[None]:
    doctest_namespace.update(np=np, qp=qp, qc=qc)
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")
