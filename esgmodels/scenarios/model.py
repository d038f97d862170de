"""What rate, inflation and index models have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from esgmodels.arrays import Floats
from esgmodels.calibration.parameters import ModelSettings, Parameter, resolve
from esgmodels.scenarios.correlation import Pairs
from esgmodels.scenarios.noise import Driver


class Model(ABC):
    """A frozen value of parameters. It holds no curve, so the same model serves the shocked curves."""

    name: ClassVar[str]  # its key in close.toml
    Settings: ClassVar[type[ModelSettings]] = ModelSettings

    # What validation allows beyond sampling error. Zero means exact. A model's page gives the measured gap.
    formula_tolerance: ClassVar[float] = 0.0  # an approximate option formula, as a share of the price
    drift_tolerance: ClassVar[float] = 0.0  # a discretised scheme's bias in deflated prices, a year

    @property
    def correlation_tolerance(self) -> float:
        """For loadings that are frozen at today's state."""
        return 0.0

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return ()

    @classmethod
    def parameters(cls, settings: Any) -> tuple[Parameter, ...]:
        """The defaults with the user's fixed values, starts and bounds."""
        return resolve(cls.name, cls.default_parameters(settings), settings)

    @classmethod
    def all_fixed(cls, settings: Any) -> bool:
        return all(parameter.fixed for parameter in cls.parameters(settings))

    @classmethod
    def needs(cls, settings: Any) -> set[str]:
        """The keys of `[market]` that calibration must have, such as "swaptions" or "history.equity"."""
        return set()

    @classmethod
    def may_use(cls, settings: Any) -> set[str]:
        """The keys of `[market]` that calibration reads if they are given."""
        return set()

    def rank_reduction(self, values: Mapping[str, float], settings: Any) -> tuple[Floats, Floats] | None:
        """For a model that reduces a matrix of correlations to a few factors: before, and after."""
        return None

    @abstractmethod
    def drivers(self) -> Sequence[Driver]:
        """The Brownian motions that this model adds."""

    def correlations(self) -> Pairs:
        """Correlations between motions that are this model's own parameters."""
        return {}
