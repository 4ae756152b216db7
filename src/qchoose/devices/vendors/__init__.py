"""What we know of each vendor's plugin: one file a vendor, with the version that was read."""

from qchoose.devices.vendors.base import Vendor
from qchoose.devices.vendors.braket import Braket
from qchoose.devices.vendors.ibm import IBM
from qchoose.devices.vendors.ionq import IonQ
from qchoose.devices.vendors.iqm import IQM

VENDORS = (Braket(), IBM(), IonQ(), IQM())


def vendor_of(name: str) -> Vendor:
    return next((vendor for vendor in VENDORS if name in vendor.kinds), Vendor())
