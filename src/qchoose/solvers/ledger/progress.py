"""The progress bar."""

from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm


class Progress:
    def __init__(self) -> None:
        self._bar: tqdm | None = None

    @property
    def is_shown(self) -> bool:
        return self._bar is not None

    @contextmanager
    def shown(self) -> Iterator[None]:
        from tqdm import auto  # only now: in a notebook without widgets, the import warns

        with auto.tqdm(unit=" circuits", miniters=0) as self._bar:
            yield

    def update(self, circuits: int, facts: dict[str, object]) -> None:
        if self._bar is not None:
            self._bar.set_postfix(facts, refresh=False)
            self._bar.update(circuits)
