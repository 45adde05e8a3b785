"""The settings of `draudit credits`."""

from datetime import date

from pydantic import Field

from warehouse.options import Section

# The currencies whose smallest unit is not a hundredth, by ISO 4217 code or by sign.
DECIMALS = {
    **dict.fromkeys(("JPY", "¥", "円", "KRW", "₩", "VND", "₫", "CLP", "ISK", "PYG", "UGX"), 0),
    **dict.fromkeys(("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"), 3),
}


class Credits(Section):
    """`[credits]`: how settlements become payments."""

    decimals: int | None = Field(
        None,
        ge=0,
        le=4,
        description="The decimal places of the currency's smallest unit. By default 2, but 0 for "
        "such as JPY and ¥, and 3 for such as KWD.",
    )
    negative_true_ups: bool = Field(
        True, description="Whether money that was overpaid is taken back."
    )
    least_true_up: float = Field(
        0, ge=0, description="A smaller true-up, of either sign, waits until it has grown to this."
    )
    first_event: date | None = Field(
        None,
        description="Earlier events are closed: they get no credit and no true-up.",
    )

    def decimals_of(self, currency: str) -> int:
        """The decimal places that amounts in this currency are rounded to."""
        return DECIMALS.get(currency.upper(), 2) if self.decimals is None else self.decimals
