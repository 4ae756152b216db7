"""The command line."""

import sys
import warnings
from collections.abc import Sequence

from qchoose.cli.arguments import build_parser, with_negative_values


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 2 for bad input, 1 for a failed device, 130 for Ctrl-C."""
    options = build_parser().parse_args(
        with_negative_values(sys.argv[1:] if arguments is None else arguments)
    )
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console may lack √ or a label's letters
            stream.reconfigure(errors="backslashreplace")
    try:
        from qchoose.cli import commands  # only now, so that --help answers at once

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(
                f"warning: {message}", file=sys.stderr
            )
            return int(getattr(commands, options.command)(options))
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        is_input = isinstance(error, ValueError | OSError | ImportError)
        if not is_input and "DeviceError" not in (kind.__name__ for kind in type(error).__mro__):
            raise
        print(f"qchoose: error: {error}", file=sys.stderr)
        return 2
