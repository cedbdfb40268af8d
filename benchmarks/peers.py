"""The models that are timed, as Tailcast, arch and scivol each spell them."""

import warnings

from arch import arch_model

from tailcast.models import registry

#: name: Tailcast's volatility and distribution, and arch's arguments.
MODELS = {
    "garch-normal": ("garch", "normal", {}),
    "garch-t": ("garch", "student", {"dist": "t"}),
    "gjr-skew-t": ("gjr", "skew_student", {"o": 1, "dist": "skewt"}),
    "aparch-skew-t": ("aparch", "skew_student", {"vol": "APARCH", "o": 1, "dist": "skewt"}),
    "egarch-t": ("egarch", "student", {"vol": "EGARCH", "o": 1, "dist": "t"}),
}


def spec_of(name, **fields):
    volatility, distribution, _ = MODELS[name]
    return registry.parse_spec({"volatility": volatility, "distribution": distribution} | fields)


def arch_fit(name, returns, start=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return arch_model(returns, **MODELS[name][2]).fit(
            disp="off", starting_values=start, show_warning=False
        )
