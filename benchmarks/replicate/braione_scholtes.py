"""Braione and Scholtes (2016): one-day VaR of ten Dow stocks, under symmetric and skewed laws."""

import statistics
from typing import NamedTuple

from benchmarks.replicate.tables import (
    beside,
    estimate,
    evaluation,
    rejects,
    report_failed_refits,
    retest,
    table,
)
from tests import reference

TITLE = "Braione and Scholtes (2016)"
LEVELS = (0.95, 0.99)
VAR_TESTS = ("tuff", "kupiec", "independence", "conditional_coverage", "duration")
DQ_TESTS = ("dq_coverage", "dq_independence", "dq")


class Published(NamedTuple):
    #: Table 2: α, β, tail, skew and log-likelihood.
    estimates: tuple
    #: Each at 95% and 99%: Tables 4 and 5, Table 6, Table 9.
    hits: tuple
    grades: tuple
    dq_grades: tuple


_ = None
PAPER = {
    "garch normal": Published((0.07, 0.92, _, _, -2971), (52, 15), (20, 40), (33, 33)),
    "garch student": Published((0.06, 0.93, 8.44, _, -2946), (53, 12), (20, 80), (17, 83)),
    "garch ged": Published((0.07, 0.92, 1.875, _, -2965), (52, 14), (20, 80), (33, 33)),
    "garch skew_normal": Published((0.07, 0.92, _, 0.938, -2968), (42, 12), (80, 80), (100, 83)),
    "garch skew_student": Published((0.06, 0.93, 8.42, 0.935, -2943), (29, 5), (80, 100), (100, 83)),
    "garch skew_ged": Published((0.07, 0.93, 1.873, 0.946, -2963), (40, 11), (80, 100), (100, 100)),
    "aparch noncentral_t": Published((0.05, 0.90, 7.20, -0.36, -2944), (53, 11), (60, 100), (100, 83)),
    "garch noncentral_t": Published((0.05, 0.90, 5.20, -0.12, -2963), (25, 8), (20, 100), (33, 100)),
    "rbekk normal": Published((0.021, 0.976, _, _, -32154), (53, 19), (20, 40), (33, 17)),
    "rbekk student": Published((0.015, 0.983, 8.42, _, -31352), (56, 17), (20, 40), (33, 17)),
    "rbekk ged": Published((0.022, 0.976, 1.919, _, -32193), (52, 17), (20, 40), (33, 17)),
    "rbekk skew_normal": Published((0.032, 0.966, _, 1.016, -32121), (51, 18), (20, 40), (33, 33)),
    "rbekk skew_student": Published((0.015, 0.983, 8.30, 1.018, -31330), (38, 8), (100, 100), (100, 100)),
    "rbekk skew_ged": Published((0.026, 0.972, 2.036, 1.018, -32067), (44, 15), (80, 80), (100, 50)),
}
#: Tables 4 and 7 (one lag) for the normal GARCH, at 95% and 99%.
STATISTICS = {
    "tuff": (5.991, 1.426),
    "kupiec": (7.611, 6.957),
    "independence": (8.829, 7.638),
    "duration": (0.023, 0.518),
    "dq_coverage": (9.319, 9.622),
    "dq_independence": (1.433, 0.713),
    "dq": (10.189, 9.985),
}


def model(name):
    kind, law = name.split()
    if kind == "rbekk":
        return {"type": kind, "distribution": law}
    if law == "noncentral_t":
        return {"volatility": kind, "distribution": law, "estimator": "fast"}
    return {"mean": "zero", "volatility": kind, "distribution": law, "variance_targeting": True}


def replicate(client):
    data = client.upload(returns=reference.frame("nss_djia10_open_to_close.csv")[:2200], unit="percent")
    table(
        "Estimates on all 2,200 days (Table 2). Tail is ν or the shape; skew is the mean ξ, or the noncentrality",
        ["Model", "α", "β", "Tail", "Skew", "Log-likelihood"],
        [estimates_row(name, client.fit(data, model=model(name)).result) for name in PAPER],
    )
    design = {"window": 1500, "refit_every": 20, "levels": LEVELS, "dq_lags": 1, "dq_include_var": False}
    backtests = {name: client.backtest(data, model=model(name), paths=50_000, **design) for name in PAPER}
    table(
        "Backtests on the last 700 days, with 35 and 7 hits expected (Tables 4-6 and 9). Grades are in percent",
        ["Model", *(f"{what} {level:.0%}" for level in LEVELS for what in ("Hits", "Grade", "DQ grade"))],
        [backtest_row(client, name, job) for name, job in backtests.items()],
    )
    rows = []
    for index, level in enumerate(LEVELS):
        tests = evaluation(backtests["garch normal"], level)["tests"]
        cells = (beside(tests[name]["statistic"], paper[index], 3) for name, paper in STATISTICS.items())
        rows.append([f"{level:.0%}", *cells])
    header = ["Level", *(f"`{name}`" for name in STATISTICS)]
    table("Test statistics of `garch normal` (Tables 4 and 7)", header, rows)
    report_failed_refits(backtests.values())


def estimates_row(name, fit):
    recursion, law = ("dependence",) * 2 if name.startswith("rbekk") else ("volatility", "distribution")

    def mean_of(*keys):
        found = [estimate(fit, full) for full in fit["parameters"] if full.startswith(keys)]
        return statistics.fmean(found) if found else None

    ours = (
        estimate(fit, f"{recursion}.alpha"),
        estimate(fit, f"{recursion}.beta"),
        mean_of(f"{law}.nu", f"{law}.shape"),
        mean_of(f"{law}.xi", f"{law}.gamma"),
        fit["log_likelihood"],
    )
    places = 3 if name.startswith("rbekk") else 2
    return [f"`{name}`", *map(beside, ours, PAPER[name].estimates, (places, places, 2, 3, 0))]


def backtest_row(client, name, backtest):
    tails = [(level, "long") for level in LEVELS]
    three_lags = retest(client, client.series(backtest), tails, dq_lags=3, dq_include_var=False)
    row, paper = [f"`{name}`"], PAPER[name]
    for index, level in enumerate(LEVELS):
        run, again = evaluation(backtest, level), evaluation(three_lags, level)
        dq = [each["tests"][test] for each in (run, again) for test in DQ_TESTS]
        row += [
            beside(run["violations"], paper.hits[index]),
            beside(grade([run["tests"][test] for test in VAR_TESTS]), paper.grades[index]),
            beside(grade(dq), paper.dq_grades[index]),
        ]
    return row


def grade(tests):
    """The percentage not rejected of the tests that ran."""
    return 100 * statistics.fmean(not verdict for verdict in map(rejects, tests) if verdict is not None)
