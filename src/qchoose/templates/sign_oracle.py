"""What the threshold oracles share: compute, flip the sign, uncompute."""

from typing import NamedTuple

from qchoose.templates.base import Gates, Template, inverse


class Conjugation(NamedTuple):
    """The gates ``opening, compute, centre, uncompute, opening``.

    ``opening`` is its own inverse and touches no key wire, so it cancels between successive
    rotations. Under a control, only ``centre`` needs it.
    """

    opening: Gates
    compute: Gates
    centre: Gates
    uncompute: Gates


class SignOracle(Template):
    """An oracle that gives −1 where a polynomial is below a threshold."""

    def _build(self) -> tuple[Gates, Gates, Gates]:
        """The opening, the computation and the centre."""
        raise NotImplementedError

    def _conjugation(self) -> Conjugation:
        def build() -> Conjugation:
            opening, compute, centre = self._build()
            return Conjugation(opening, compute, centre, inverse(compute))

        return self._remembered("conjugation", build)

    def _gates(self) -> Gates:
        opening, compute, centre, uncompute = self._conjugation()
        return [*opening, *compute, *centre, *uncompute, *opening]
