"""Pick the best k of n by Grover adaptive search, on PennyLane.

The names in ``__init__.pyi`` are the whole public interface; the folders behind them are private.
Each is imported on first use, so that ``qchoose --help`` need not wait for PennyLane.
"""

import lazy_loader as _lazy_loader

from qchoose._version import __version__ as __version__

__getattr__, _, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
