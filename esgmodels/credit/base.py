"""The interface of a model of credit spreads."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

from esgmodels.arrays import Floats
from esgmodels.calibration.result import Calibration
from esgmodels.scenarios.model import Model
from esgmodels.scenarios.noise import Noise
from esgmodels.scenarios.spreads import Spreads


class CreditModel(Model):
    """It knows no curve: its drivers are independent of rates and inflation, or bonds would leak."""

    @classmethod
    @abstractmethod
    def calibrate(cls, settings: Any, held_by_step: Floats) -> Calibration[Self]:
        """`held_by_step` is the value of the corporate bonds of steps 0 to 6, then of unrated ones."""

    @abstractmethod
    def equity_correlations(self) -> Mapping[str, float]:
        """Of each driver, with the part of the equity driver that rates and inflation leave."""

    @abstractmethod
    def simulate(self, noise: Noise, maturities: int) -> Spreads | None:
        """None if no spread moves."""
