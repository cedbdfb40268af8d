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


def arch_refit(name, returns, start):
    """A fit from a warm start, and its one-day forecast. Gives the next warm start."""
    fit = arch_fit(name, returns, start)
    fit.forecast()
    # A little inside the constraints, or arch throws the warm start away.
    start = fit.params.copy()
    start["alpha[1]"] = max(start["alpha[1]"], 1e-6)
    start["beta[1]"] *= 0.9999
    return start.to_numpy()
