"""What the threshold oracles share: compute, flip the sign, uncompute."""

from typing import NamedTuple

from qchoose.templates.bases.template import Template
from qchoose.templates.gates.lists import Gates, inverse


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

    def conjugation(self) -> Conjugation:
        """The oracle in its parts, for whoever repeats or controls it.

        :meta private:
        """

        def build() -> Conjugation:
            opening, compute, centre = self._build()
            return Conjugation(opening, compute, centre, inverse(compute))

        return self._remembered("conjugation", build)

    def with_sign_wire(self) -> "SignOracle":
        """The same oracle in a form whose centre is one X or Z, perhaps under a control.

        :meta private:
        """
        return self

    def _gates(self) -> Gates:
        opening, compute, centre, uncompute = self.conjugation()
        return [*opening, *compute, *centre, *uncompute, *opening]
