"""The devices that some customers own."""

from collections import Counter
from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from drcore.customer.device import Device
from warehouse.options import Section

NO_DEVICE = "none"


class DeviceSettings(Section):
    """One `[[devices]]` entry. Each household is audited with and without it."""

    name: str = Field("battery", min_length=1, description="Its name in tables and reports.")
    share: float = Field(ge=0, le=1, description="The share of households that own it.")
    up_kwh: float = Field(0, ge=0, description="The most kWh that it can add to a day's window.")
    down_kwh: float = Field(0, ge=0, description="The most kWh that it can take out of it.")
    cost_per_kwh: float = Field(
        0.02, ge=0, description="Money per kWh moved: for a battery, its round-trip loss."
    )

    @model_validator(mode="after")
    def _named_apart(self) -> Self:
        if self.name == NO_DEVICE:
            raise ValueError(f'"{NO_DEVICE}" names the customers with no device: pick another name')
        return self

    def device(self) -> Device:
        """The device as the solvers take it."""
        return Device(self.up_kwh, self.down_kwh, self.cost_per_kwh)


def check_devices(devices: Sequence[DeviceSettings]) -> None:
    """Raise a `ValueError` if two devices share a name, or their shares add up to more than 1."""
    for name, count in Counter(device.name for device in devices).items():
        if count > 1:
            raise ValueError(f"{count} devices are named {name!r}: give each its own name")
    if (total := sum(device.share for device in devices)) > 1 + 1e-9:
        raise ValueError(
            f"the shares add up to {total:g}, and a household owns at most one device: "
            "lower them to 1 or less in all"
        )


def device_shares(devices: Sequence[DeviceSettings]) -> dict[str, float]:
    """The share of households that own each device, by its name. "none" comes first."""
    owners = {device.name: device.share for device in devices}
    return {NO_DEVICE: max(1 - sum(owners.values()), 0.0), **owners}
