"""What every graph reader returns."""

from collections.abc import Hashable, Iterable

Edge = tuple[Hashable, Hashable, float]


class Edges(list[Edge]):
    """A list of edges, with what else the file says: ``nodes``, isolated ones too, and ``k``."""

    def __init__(
        self, edges: Iterable[Edge] = (), nodes: Iterable[Hashable] = (), k: int | None = None
    ) -> None:
        super().__init__(edges)
        self.nodes = list(dict.fromkeys([*(node for edge in self for node in edge[:2]), *nodes]))
        self.k = k
