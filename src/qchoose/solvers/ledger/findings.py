"""The evidence of a whole solve, which outlives an early stop."""

from qchoose.solvers.evidence import Evidence, LowerBound


class Findings:
    """``parts`` has the evidence of each finished space. A caveat is a remark that also warns."""

    def __init__(self, part_count: int) -> None:
        self.part_count = part_count
        self.parts: list[Evidence] = []
        self.interim_bound: LowerBound | None = None
        self.rounding_bound: float | None = None
        self.has_skipped = False
        # Why the device's searches are no evidence, if they are none.
        self.discredit: str | None = None
        self.remarks: list[str] = []
        self.caveats: set[str] = set()

    def finish_part(self, evidence: Evidence) -> None:
        self.parts.append(evidence)

    def skip_parts(self, reason: str) -> None:
        self.has_skipped = True
        self.warn(reason)

    def note_bound(self, bound: LowerBound) -> None:
        """A bound on the space in hand so far. It bounds the problem if there is no other."""
        if self.part_count == 1:
            self.interim_bound = bound

    def note_rounding(self, error: float) -> None:
        self.rounding_bound = max(self.rounding_bound or 0.0, error)

    def discredit_searches(self, reason: str) -> None:
        self.discredit = self.discredit or reason

    def absorb(self, spawned: "Findings") -> None:
        self.caveats |= spawned.caveats
        self.discredit = self.discredit or spawned.discredit

    def remark(self, text: str) -> None:
        self.remarks.append(text)

    def warn(self, caveat: str) -> None:
        self.caveats.add(caveat)
