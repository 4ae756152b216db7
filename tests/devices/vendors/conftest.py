"""The vendors' own plugins run here, with local stand-ins behind them."""

import socket

import pytest

from qchoose.devices import faults


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a connection was opened"))
    monkeypatch.setattr(faults, "BACK_OFF", (0, 0, 0))
