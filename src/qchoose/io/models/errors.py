"""What the parsers of models raise."""


class LineError(ValueError):
    """A fault at a known line. The reader adds the file's name."""

    def __init__(self, line: int, fault: str) -> None:
        super().__init__(f"line {line}: {fault}.")
        self.line = line
