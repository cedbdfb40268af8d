"""Fits with standard errors on the last 2,500 S&P 500 returns, beside arch and scivol."""

import math
import statistics
import warnings
from dataclasses import replace

import numpy as np
import scivol
from arch import arch_model
from arch.univariate import GARCH, ARCHInMean, Normal, StudentsT

from benchmarks.peers import MODELS, arch_fit, spec_of
from benchmarks.timing import interleave, table
from tailcast.distributions import DISTRIBUTIONS
from tailcast.models import registry
from tailcast.models.univariate.regressors import regressor_values
from tailcast.models.univariate.setup import region_of, structure_of
from tailcast.numerics.warm_up import warm_up
from tailcast.series.sample import Sample
from tests import reference

SCIVOL = {
    "garch-normal": lambda: scivol.GARCH(1, 1) + scivol.Normal(),
    "garch-t": lambda: scivol.GARCH(1, 1) + scivol.StudentT(),
    "gjr-skew-t": lambda: scivol.GJRGARCH(1, 1) + scivol.SkewT(),
    "egarch-t": lambda: scivol.EGARCH(1, 1) + scivol.StudentT(),
}
#: name: our fields, and arch's model of the returns, with the regressor already lagged.
EXTENDED = {
    "figarch": ({"volatility": "figarch"}, lambda y, x: arch_model(y, vol="FIGARCH")),
    "garch-in-mean": ({"in_mean": "volatility"}, lambda y, x: ARCHInMean(y, volatility=GARCH())),
    "ar-x-garch": ({"mean": "ar", "mean_regressors": ["size"]}, lambda y, x: arch_model(y, x, "ARX", lags=1)),
}


def our_fit(spec, returns):
    model = registry.estimate(spec, Sample.of(returns))
    model.estimates(returns)
    return model


def peer_fit(name, returns):
    result = arch_fit(name, returns)
    return result.loglikelihood, result.std_err


def against_arch(name, returns):
    spec = spec_of(name)
    seconds = interleave({"ours": lambda: our_fit(spec, returns), "arch": lambda: peer_fit(name, returns)}, 9)
    model, peer = our_fit(spec, returns), arch_fit(name, returns)
    heights = (model.log_likelihood, peer.loglikelihood, at_peers_estimate(name, peer.params, returns))
    times = (1e3 * seconds["ours"], 1e3 * seconds["arch"], seconds["arch"] / seconds["ours"])
    return [name, *times, model.optimum.evaluations, *(f"{height:.2f}" for height in heights)]


def at_peers_estimate(name, estimate, returns):
    """Our likelihood at arch's estimate. The two start their recursions differently, so this is the fair bar."""
    names = {
        "mu": "mean.mu",
        "nu": "distribution.nu",
        "eta": "distribution.nu",
        "lambda": "distribution.kappa",
    }
    fixed = {
        names.get(key, f"volatility.{key.removesuffix('[1]')}"): value for key, value in estimate.items()
    }
    fields = {"distribution": "hansen_skew_t"} if "lambda" in estimate else {}
    if name.startswith("egarch"):
        del fixed["volatility.omega"]  # arch centres |z| on the normal's mean, so its ω is another one.
        return our_fit(spec_of(name, fixed=fixed), returns).log_likelihood
    # Not by a fit, which would refuse an estimate beyond our cap on persistence.
    space = region_of(
        structure_of(spec_of(name, **fields)), fixed, returns, returns.std(), returns.mean()
    ).space
    return space.objective(space.lower)[0] - returns.size * math.log(returns.std())


def extended_against_arch(name, law, returns):
    """The regressor is the last return's size. arch's `ar` leaves the first return out of its likelihood."""
    fields, peer_model = EXTENDED[name]
    spec = registry.parse_spec({"volatility": "garch", "distribution": law} | fields)
    sizes = np.abs(returns)
    sample = replace(Sample.of(returns), regressors={"size": sizes})

    def ours():
        model = registry.estimate(spec, sample)
        model.estimates(returns, regressor_values(spec, sample))
        return model

    def peer():
        model = peer_model(returns, np.roll(sizes, 1)[:, None])
        model.distribution = Normal() if law == "normal" else StudentsT()
        result = model.fit(disp="off", show_warning=False)
        return result.loglikelihood, result.std_err

    seconds, model = interleave({"ours": ours, "arch": peer}, 7), ours()
    times = (1e3 * seconds["ours"], 1e3 * seconds["arch"], seconds["arch"] / seconds["ours"])
    return [
        f"{name}, {law}",
        *times,
        model.optimum.evaluations,
        f"{model.log_likelihood:.2f}",
        f"{peer()[0]:.2f}",
    ]


def against_scivol(name, returns):
    spec = spec_of(name, mean="zero")

    def peer():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = SCIVOL[name]().fit(returns)
        return result.log_likelihood, result.std_errors

    seconds = interleave({"ours": lambda: our_fit(spec, returns), "peer": peer}, 9)
    heights = (our_fit(spec, returns).log_likelihood, peer()[0])
    times = (1e3 * seconds["ours"], 1e3 * seconds["peer"], seconds["peer"] / seconds["ours"])
    return [name, *times, *(f"{height:.2f}" for height in heights)]


def main():
    warm_up()
    returns = reference.arch_sp500()[-2500:]
    rows = [against_arch(name, returns) for name in MODELS]
    header = [
        "model",
        "ms",
        "arch ms",
        "ratio",
        "evaluations",
        "ln L",
        "arch's ln L",
        "ours at arch's estimate",
    ]
    table(
        f"Beside arch: geometric mean {statistics.geometric_mean(row[3] for row in rows):.1f}", header, rows
    )
    rows = [extended_against_arch(name, law, returns) for name in EXTENDED for law in ("normal", "student")]
    table("Further models beside arch", header[:-1], rows)
    header = ["model", "ms", "scivol ms", "ratio", "ln L", "scivol's ln L"]
    table("Beside scivol, both without a mean", header, [against_scivol(name, returns) for name in SCIVOL])
    specs = {name: registry.parse_spec({"distribution": name}) for name in DISTRIBUTIONS}
    specs["type auto"] = registry.parse_spec({"type": "auto"})
    sample = Sample.of(returns)
    seconds = interleave(
        {
            name: lambda spec=spec: registry.estimate(spec, sample).summary(sample)
            for name, spec in specs.items()
        }
    )
    rows = [[name, 1e3 * cost, cost / seconds["skew_student"]] for name, cost in seconds.items()]
    table("Whole fits, diagnostics included, with gjr", ["distribution", "ms", "× the default"], rows)


if __name__ == "__main__":
    main()
