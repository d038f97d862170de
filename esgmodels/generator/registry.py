"""The models by their key in close.toml. Each is imported only when it is chosen."""

from importlib import import_module
from typing import Any

RATES = {
    "hull_white": "rates.hull_white:HullWhite",
    "g2pp": "rates.g2pp:G2pp",
    "lmm": "rates.lmm:Lmm",
    "lmm_plus": "rates.lmm_plus:LmmPlus",
    "black_karasinski_2f": "rates.black_karasinski:BlackKarasinski2f",
    "cir_pp": "rates.cir_pp:CirPp",
    "cir_pp_real_world": "rates.cir_pp_real_world:CirPpRealWorld",
}
INFLATION = {
    "constant": "inflation.deterministic:ConstantInflation",
    "forward": "inflation.deterministic:ForwardInflation",
    "jarrow_yildirim": "inflation.jarrow_yildirim:JarrowYildirim",
    "market_model": "inflation.market_model:MarketModel",
}
EQUITY = {
    "black_scholes": "equity.black_scholes:BlackScholes",
    "heston": "equity.heston:Heston",
}
MODELS = RATES | INFLATION | EQUITY


def model_class(name: str) -> Any:
    module, _, attribute = MODELS[name].partition(":")
    return getattr(import_module(f"esgmodels.{module}"), attribute)
