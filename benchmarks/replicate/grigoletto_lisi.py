"""Grigoletto and Lisi: conditional skewness in stock indices, and long and short VaR from GARCHDSK."""

from typing import NamedTuple

from benchmarks.replicate.tables import beside, estimate, evaluation, number, rejects, retest, table
from tests import reference

TITLE = "Grigoletto and Lisi"
LAST_FITTED, LAST_TESTED = "2005-12-13", "2007-03-10"
PATHS = 5000
CHI_SQUARED_95 = 3.8415


class Published(NamedTuple):
    observations: int
    #: Table 2's α_a, β_a, ω_ν and ω_r, then Table 4's α_ν.
    estimates: tuple
    #: Table 1's Bai-Ng p-values, of returns and residuals, then Table 5's, in the order of MODELS.
    p_values: tuple


# A p-value of 0 is the paper's "< 0.001". We lack its MIB30, and its Nasdaq may be the Composite.
PAPER = {
    "cac40": Published(3977, (0.075, 0.914, 1.801, 11.46, 0.218), (0.393, 0.083, 0.427, 0.044, 0.450, 0.090)),
    "dax": Published(3792, (0.101, 0.888, 1.386, 9.602, 0.239), (0.326, 0.130, 0.183, 0.003, 0.339, 0.182)),
    "dow_jones": Published(4023, (0.051, 0.938, 0.867, 7.042, 0.280), (0.227, 0.002, 0.028, 0, 0.364, 0.243)),
    "ftse100": Published(
        5483, (0.074, 0.915, 3.138, 14.39, 0.210), (0.046, 0.008, 0.033, 0.049, 0.022, 0.104)
    ),
    "nasdaq100": Published(4023, (0.085, 0.905, 3.389, 11.09, None), (0.278, 0, 0, 0, 0, 0.295)),
    "nikkei225": Published(
        3926, (0.081, 0.906, 0.307, 6.859, None), (0.691, 0.616, 0.174, 0.005, 0.768, 0.658)
    ),
    "smi": Published(3797, (0.097, 0.886, 2.212, 9.365, 0.224), (0.177, 0, 0.056, 0.002, 0.040, 0.117)),
    "sp500": Published(4023, (0.098, 0.891, 0.891, 7.168, 0.275), (0.504, 0.002, 0.011, 0, 0.297, 0.090)),
}
MODELS = {
    "RiskMetrics": {"mean": "zero", "volatility": "ewma", "distribution": "normal"},
    "GARCH-N": {"volatility": "garch", "distribution": "normal"},
    "GARCH-t": {"volatility": "garch", "distribution": "student"},
    "GARCHDSK": {"type": "garchdsk", "dynamics": "skewness"},
}
#: Counted in Tables 6-8 and 10 without the MIB30, in the order of MODELS: rejections/tests that ran.
REJECTIONS = {
    "Kupiec, long": ("0/8", "0/8", "0/8", "0/8"),
    "Kupiec, short": ("0/8", "2/8", "5/8", "0/8"),
    "Conditional coverage, long": ("1/8", "0/8", "0/8", "0/8"),
    "Conditional coverage, short": ("0/8", "2/8", "5/8", "0/8"),
    "Hurlin-Tokpavi, long 95% and 99%": ("3/8", "2/8", "2/8", "1/8"),
    "Hurlin-Tokpavi, short 95% and 99%": ("0/8", "0/6", "0/3", "0/7"),
    "Hurlin-Tokpavi, both sides": ("1/8", "0/6", "0/3", "0/8"),
    "Kupiec, 5 days, long": ("8/8", "0/8", "0/8", "0/8"),
    "Kupiec, 5 days, short": ("6/8", "3/8", "3/8", "0/8"),
}
SIDES = ("long", "short")


def replicate(client):
    estimates, p_values, runs = [], [], {name: [] for name in MODELS}
    for index, paper in PAPER.items():
        returns = reference.log_returns(index).loc[:LAST_TESTED]
        first = len(returns.loc[:LAST_FITTED]) - paper.observations
        data = client.upload(returns=returns.iloc[first:], unit="percent")
        extra = {
            "constant shape": {"type": "garchdsk", "dynamics": "none"},
            "threshold": {"volatility": "gjr", "distribution": "normal"},
        }
        fits = {
            name: client.fit(data, end=LAST_FITTED, model=model).result
            for name, model in (MODELS | extra).items()
        }
        estimates.append([index, *estimate_cells(fits, paper)])
        p_values.append([index, *p_value_cells(fits, paper)])
        for name, model in MODELS.items():
            runs[name].append(out_of_sample(client, data, model, paper.observations))
    table(
        "Constant shape (Table 2), then α_ν (Table 4) and its gain in log-likelihood",
        ["Index", "α_a", "β_a", "ω_ν", "ω_r", "α_ν", "Gain"],
        estimates,
    )
    table(
        "P-values of Bai-Ng (Table 1), and of Kolmogorov-Smirnov under each model (Table 5)",
        ["Index", "Bai-Ng, returns", "Bai-Ng, residuals", *MODELS],
        p_values,
    )
    print_backtests(runs)


def estimate_cells(fits, paper):
    constant, moving = fits["constant shape"], fits["GARCHDSK"]
    names = ("volatility.alpha", "volatility.beta", "skewness.omega", "kurtosis.omega")
    ours = [*(estimate(constant, name) for name in names), estimate(moving, "skewness.alpha")]
    gain = moving["log_likelihood"] - constant["log_likelihood"]
    return [*map(beside, ours, paper.estimates, (3, 3, 2, 2, 3)), number(gain, 1)]


def p_value_cells(fits, paper):
    tests = [fits["threshold"]["diagnostics"][name] for name in ("bai_ng_returns", "bai_ng_residuals")]
    tests += [fits[name]["diagnostics"]["kolmogorov_smirnov"] for name in MODELS]
    return [beside(test["p_value"], theirs, 3) for test, theirs in zip(tests, paper.p_values, strict=True)]


def out_of_sample(client, data, model, window):
    """One estimate serves every forecast. Gives the one-day backtest, and the verdict of each test."""
    design = {"model": model, "window": window, "refit_every": data.rows, "sides": SIDES}
    daily = client.backtest(data, levels=[0.95, 0.99], **design)
    weekly = client.backtest(data, levels=[0.99], horizon=5, overlap=True, paths=PATHS, **design)
    series = client.series(daily)

    def hurlin_tokpavi(*tails):
        return rejects(retest(client, series, tails).result["joint_tests"]["hurlin_tokpavi"])

    verdicts = {"Hurlin-Tokpavi, both sides": hurlin_tokpavi(*((0.99, side) for side in SIDES))}
    for side in SIDES:
        tests = evaluation(daily, 0.99, side)["tests"]
        # Overlapping returns get no p-value, so this applies the paper's test to the bare statistic.
        overlapping = evaluation(weekly, 0.99, side)["tests"]["kupiec"]["statistic"]
        verdicts |= {
            f"Kupiec, {side}": rejects(tests["kupiec"]),
            f"Conditional coverage, {side}": rejects(tests["conditional_coverage"]),
            f"Hurlin-Tokpavi, {side} 95% and 99%": hurlin_tokpavi((0.95, side), (0.99, side)),
            f"Kupiec, 5 days, {side}": overlapping > CHI_SQUARED_95,
        }
    return daily, verdicts


def print_backtests(runs):
    def total(name, side, field):
        return sum(evaluation(daily, 0.99, side)[field] for daily, _ in runs[name])

    expected = total("GARCHDSK", "long", "expected_violations")
    rows = [
        [f"Hits, {side}: {expected:.0f} expected", *(total(name, side, "violations") for name in MODELS)]
        for side in SIDES
    ]
    for test, published in REJECTIONS.items():
        ran = [[each[test] for _, each in runs[name] if each[test] is not None] for name in MODELS]
        rows.append([test, *map(beside, (f"{sum(each)}/{len(each)}" for each in ran), published)])
    table(
        "Out of sample at 99%: the indices rejected, of those where the test can run (Tables 6-8 and 10)",
        ["", *MODELS],
        rows,
    )
