"""The models by their key in close.toml. No other shared code names a model."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TypeVar

from esgmodels.credit.base import CreditModel
from esgmodels.equity.base import IndexModel
from esgmodels.inflation.base import InflationModel
from esgmodels.rates.base import RateModel
from esgmodels.scenarios.model import Model

M = TypeVar("M", bound=Model)


class Registry(Mapping[str, type[M]]):
    """Each model is imported only when it is chosen."""

    def __init__(self, **places: str) -> None:
        self.places = places

    def __getitem__(self, name: str) -> type[M]:
        module, _, attribute = self.places[name].partition(":")
        return getattr(import_module(f"esgmodels.{module}"), attribute)

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


RATES = Registry[RateModel](
    hull_white="rates.hull_white:HullWhite",
    g2pp="rates.g2pp:G2pp",
    lmm="rates.lmm:Lmm",
    lmm_plus="rates.lmm_plus:LmmPlus",
    black_karasinski_2f="rates.black_karasinski:BlackKarasinski2f",
    cir_pp="rates.cir_pp:CirPp",
    cir_pp_real_world="rates.cir_pp_real_world:CirPpRealWorld",
)
INFLATION = Registry[InflationModel](
    constant="inflation.deterministic:ConstantInflation",
    forward="inflation.deterministic:ForwardInflation",
    jarrow_yildirim="inflation.jarrow_yildirim:JarrowYildirim",
    market_model="inflation.market_model:MarketModel",
)
EQUITY = Registry[IndexModel](
    black_scholes="equity.black_scholes:BlackScholes",
    heston="equity.heston:Heston",
)
CREDIT = Registry[CreditModel](cir_credit="credit.cir:CirCredit")  # scenarios.credit leaves out "_credit"
FAMILIES: dict[str, Mapping[str, type[Model]]] = {"rates": RATES, "inflation": INFLATION, "equity": EQUITY}
MODELS = Registry[Model](**RATES.places, **INFLATION.places, **EQUITY.places, **CREDIT.places)

# The defaults for inflation and equity go with every rate model.
DEFAULTS = {"rates": "hull_white", "inflation": "forward", "equity": "black_scholes"}
AT_A_GIVEN_RATE = "constant"  # the inflation model that takes scenarios.constant_inflation_pct
AT_A_GIVEN_VOLATILITY = "black_scholes"  # the index model that takes a vol_pct
