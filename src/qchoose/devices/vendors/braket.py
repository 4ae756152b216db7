"""Amazon Braket, as read from amazon-braket-pennylane-plugin 1.36.

Its service places and routes a circuit after the job is accepted, so we cannot count that.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from qchoose.devices.kinds import SUPERCONDUCTING_ERROR, TRAPPED_ION_ERROR, DeviceKind
from qchoose.devices.vendors.base import Vendor

# The most gates of any kind for trapped ions on Braket. No vendor that we know of takes fewer.
FEWEST_GATES = 2_000

# Each machine states its own range of shots, and some start at 100.
_ANY = DeviceKind(min_shots=100)
_BY_ARN = {
    "/qpu/ionq/": replace(_ANY, gate_error=TRAPPED_ION_ERROR, max_gates=FEWEST_GATES),
    "/qpu/aqt/": replace(_ANY, gate_error=TRAPPED_ION_ERROR, max_gates=FEWEST_GATES),
    "/qpu/iqm/": replace(_ANY, gate_error=SUPERCONDUCTING_ERROR),
    "/qpu/rigetti/": replace(_ANY, gate_error=SUPERCONDUCTING_ERROR, max_gates=20_000),
}


class Braket(Vendor):
    kinds: ClassVar = {"braket.aws.qubit": _ANY}
    submitting = "create_quantum_task"
    preparing = frozenset({"_pl_to_braket_circuit"})

    def kind(self, name: str, options: Mapping[str, object]) -> DeviceKind:
        arn = str(options.get("device_arn"))
        return next((kind for path, kind in _BY_ARN.items() if path in arn), _ANY)

    def diagnosis(self, error: BaseException) -> str:
        # Its poll returns None when it gives up, and the plugin then trips over that.
        if "NoneType" in str(error):
            return "Braket gave no result: the task failed, or poll_timeout_seconds ran out."
        return ""
