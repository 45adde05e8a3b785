"""What it costs a customer to use δ kWh more (or less) than it would with no program.

With retail price ω and shape ρ (kWh),

    exponential   loss(δ) = ω (δ - ρ (1 - exp(-δ/ρ)))
    quadratic     loss(δ) = k δ²/2 up to δ = ω/k, and slope ω beyond

The quadratic's shape is ρ = ω/k, so both have curvature ω/ρ at δ = 0. A device with cost c
takes over a part s of the move, from -down_kwh to up_kwh:

    loss(δ) = min over s of  c |s| + comfort loss(δ - s)

Solvers see a utility only through `loss` and `shift`, the inverse of its slope.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drcore.arrays import Floats, kernel
from drcore.customer.device import Device

# Share of all attainable utility reached at the highest load seen (Wang and Tang 2021, eq. 29).
SATURATION = 0.99

UtilityForm = Literal["exponential", "quadratic"]


class Curve(NamedTuple):
    """What moving use costs a customer, as plain numbers that kernels can take.

    The device is used for what lies beyond `comfort_up` and `comfort_down`, the moves at which
    one more kWh of comfort costs as much as the device does.
    """

    is_quadratic: bool
    shape: float
    retail_price: float
    up_kwh: float = 0.0
    down_kwh: float = 0.0
    device_cost: float = 0.0
    comfort_up: float = 0.0
    comfort_down: float = 0.0

    def with_device(self, device: Device | None) -> "Curve":
        """The same comfort with this device in place of any other, or with no device."""
        comfort = Curve(self.is_quadratic, self.shape, self.retail_price)
        if device is None or not (device.up_kwh or device.down_kwh):
            return comfort
        cost = device.cost_per_kwh
        return comfort._replace(
            up_kwh=device.up_kwh if cost < self.retail_price else 0.0,
            down_kwh=device.down_kwh,
            device_cost=cost,
            comfort_up=shift_at(comfort, cost) if cost < self.retail_price else 0.0,
            comfort_down=shift_at(comfort, -cost),
        )

    def scaled(self, kwh: float, price: float = 1.0) -> "Curve":
        """The same curve with every amount of energy times `kwh`, and every price times `price`."""
        return Curve(
            self.is_quadratic,
            self.shape * kwh,
            self.retail_price * price,
            self.up_kwh * kwh,
            self.down_kwh * kwh,
            self.device_cost * price,
            self.comfort_up * kwh,
            self.comfort_down * kwh,
        )

    def loss(self, delta: ArrayLike) -> Floats:
        """Money lost by moving `delta` kWh from the intrinsic load, in the shape of `delta`."""
        deltas = np.array(delta, dtype=np.float64)
        return _losses(self, deltas.ravel()).reshape(deltas.shape)[()]


@kernel()
def device_move(curve: Curve, delta: float) -> float:
    """The part of a move of `delta` kWh that the device makes."""
    if delta > 0:
        return min(max(delta - curve.comfort_up, 0.0), curve.up_kwh)
    return max(min(delta - curve.comfort_down, 0.0), -curve.down_kwh)


@kernel()
def loss_at(curve: Curve, delta: float) -> float:
    """Money lost by moving `delta` kWh from the intrinsic load."""
    if delta == 0:
        return 0.0
    moved = device_move(curve, delta)
    rest = delta - moved
    wear = curve.device_cost * abs(moved)
    if not curve.is_quadratic:
        return wear + curve.retail_price * (rest + curve.shape * math.expm1(-rest / curve.shape))
    if rest <= curve.shape:
        return wear + curve.retail_price * rest * rest / (2 * curve.shape)
    return wear + curve.retail_price * (rest - curve.shape / 2)


@kernel()
def shift_at(curve: Curve, reward: float) -> float:
    """The best move in kWh when each extra kWh earns `reward`; infinite from the retail price."""
    share = reward / curve.retail_price
    if share >= 1:
        return math.inf
    comfort = curve.shape * (share if curve.is_quadratic else -math.log1p(-share))
    if abs(reward) <= curve.device_cost:
        return comfort
    return comfort + (curve.up_kwh if reward > 0 else -curve.down_kwh)


@kernel()
def _losses(curve: Curve, deltas: Floats) -> Floats:
    losses = np.empty(deltas.size)
    for index in range(deltas.size):
        losses[index] = loss_at(curve, deltas[index])
    return losses


class Utility:
    """The cost to a customer of moving its use: the base of the exponential and quadratic forms."""

    @property
    def curve(self) -> Curve:
        raise NotImplementedError

    def loss(self, delta: ArrayLike) -> Floats:
        """Money lost by moving `delta` kWh from the intrinsic load."""
        return self.curve.loss(delta)

    def shift(self, reward: float) -> float:
        """The best move in kWh when each extra kWh earns `reward` (negative for a rebate)."""
        return shift_at(self.curve, float(reward))


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be a positive number, not {value}")


@dataclass(frozen=True)
class ExponentialUtility(Utility):
    """Wang and Tang's utility (2021): loss(δ) = ω (δ - ρ (1 - exp(-δ/ρ))).

    Args:
        shape: ρ in kWh. The larger it is, the more flexible the customer.
        retail_price: ω in money per kWh.

    At a rebate equal to the retail price, the customer cuts ρ ln 2:

    >>> round(ExponentialUtility(shape=1.0, retail_price=0.12).shift(-0.12), 3)
    -0.693
    """

    shape: float
    retail_price: float

    def __post_init__(self) -> None:
        _require_positive(shape=self.shape, retail_price=self.retail_price)

    @property
    def curve(self) -> Curve:
        return Curve(False, float(self.shape), float(self.retail_price))


@dataclass(frozen=True)
class QuadraticUtility(Utility):
    """Vuelvas and Ruiz's saturating utility: loss(δ) = k δ²/2 up to δ = ω/k, then slope ω.

    Args:
        curvature: k in money per kWh². The larger it is, the less flexible the customer.
        retail_price: ω in money per kWh.

    >>> float(QuadraticUtility(curvature=0.1, retail_price=0.12).loss(-1))
    0.05
    """

    curvature: float
    retail_price: float

    def __post_init__(self) -> None:
        _require_positive(curvature=self.curvature, retail_price=self.retail_price)

    @property
    def curve(self) -> Curve:
        return Curve(True, self.retail_price / self.curvature, float(self.retail_price))


@dataclass(frozen=True)
class UtilityFit:
    """A household's fitted shape ρ, with the mean and peak of the history behind it (kWh)."""

    shape: float
    mean_kwh: float
    peak_kwh: float

    @property
    def elasticity(self) -> float:
        """Price elasticity of demand at the mean load."""
        return -self.shape / self.mean_kwh

    def ratio(self, retail_price: float) -> float:
        """γ of Wang and Tang's equation 30, in money. It cancels out of every decision."""
        exponent = self.mean_kwh / self.shape
        return retail_price * self.shape * math.exp(exponent) if exponent < 700 else math.inf

    def utility(self, retail_price: float, form: UtilityForm = "exponential") -> Utility:
        """The utility of this form with the fitted shape, at a retail price in money per kWh."""
        if form == "quadratic":
            return QuadraticUtility(retail_price / self.shape, retail_price)
        return ExponentialUtility(self.shape, retail_price)


def fit_utility(history: ArrayLike, elasticity: float | None = None) -> UtilityFit:
    """Fit a utility's shape to a household, as Wang and Tang do (2021, eq. 29).

    Args:
        history: kWh in the event window on each of a number of non-event days.
        elasticity: A negative price elasticity at the mean load, which sets the shape in place
            of the fit. The fit takes the highest load over ln 100, which is very flexible.

    Returns:
        A fit with `shape`, `mean_kwh` and `peak_kwh` in kWh, `elasticity`, `ratio(retail_price)`
        and `utility(retail_price)`.

    >>> fit_utility([1.0, 2.0, 3.0], elasticity=-0.1).utility(retail_price=0.12)
    ExponentialUtility(shape=0.2, retail_price=0.12)
    """
    loads = np.asarray(history, dtype=np.float64)
    if loads.size == 0 or not np.isfinite(loads).all() or loads.min() < 0 or loads.max() <= 0:
        raise ValueError("a fit needs finite loads, none negative and at least one positive")
    mean = float(loads.mean())
    peak = float(loads.max())
    if elasticity is None:
        return UtilityFit(-peak / math.log(1 - SATURATION), mean, peak)
    if not elasticity < 0:
        raise ValueError(f"elasticity must be negative, such as -0.2, not {elasticity}")
    return UtilityFit(-elasticity * mean, mean, peak)
