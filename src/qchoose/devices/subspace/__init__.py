"""The simulator ``qchoose.subspace``."""

from qchoose.devices.subspace.device import SubspaceDevice as SubspaceDevice
