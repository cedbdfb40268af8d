"""Fortin, Simonato and Dionne (2021): weekly VaR and ES of their ten stocks, by one series or by `factor`."""

import numpy as np

from benchmarks.replicate.fortin_simonato_dionne import (
    LEVELS,
    MODELS,
    REWEIGHT_EVERY,
    TESTS,
    Published,
    random_weights,
)
from benchmarks.replicate.tables import beside, estimate, evaluation, ranking, report_failed_refits, table
from tests import reference

TITLE = "Fortin, Simonato and Dionne (2021): ten stocks"
#: The paper has 2,948 weeks and a window of 1,043. Our stocks cover 1,141 of those weeks.
WINDOW, PATHS, PAPERS_WEEKS = 520, 50_000, 1905
#: Table 5: the loadings on market, size, value and momentum, and R².
REGRESSIONS = {
    "KO": (0.770, -0.613, -0.192, 0.049, 0.326),
    "XOM": (0.779, -0.411, 0.288, 0.117, 0.368),
    "GE": (1.162, -0.379, 0.183, -0.138, 0.494),
    "IBM": (0.867, -0.186, -0.359, -0.147, 0.380),
    "CVX": (0.930, -0.374, 0.356, 0.077, 0.338),
    "UTX": (1.081, -0.011, 0.092, 0.006, 0.374),
    "PG": (0.637, -0.543, -0.104, 0.065, 0.266),
    "CAT": (1.173, 0.041, 0.434, -0.165, 0.368),
    "BA": (1.116, 0.051, 0.154, -0.054, 0.287),
    "MRK": (0.808, -0.586, -0.293, -0.031, 0.300),
}
_CLUSTERED = "Ind CC DEc"
#: The panels on stocks of Tables 6 and 7.
PAPER = {
    "univariate normal": Published((36, 68), "UC Ind CC Z1 Z2 Zes DEu DEc", (8.192, -2.576)),
    "univariate skewed t": Published((22, 55), _CLUSTERED, (7.907, -2.636)),
    "univariate filtered": Published((23, 59), _CLUSTERED, (7.989, -2.621)),
    "constant all normal": Published((31, 52), "UC Ind CC Z2 Zes DEu DEc", (7.905, -2.626)),
    "constant normal": Published((22, 44), _CLUSTERED, (7.699, -2.658)),
    "constant student": Published((22, 44), _CLUSTERED, (7.701, -2.658)),
    "constant skew_student": Published((22, 45), _CLUSTERED, (7.715, -2.656)),
    "cdcc all normal": Published((29, 53), "UC Ind CC Z2 DEu DEc", (7.795, -2.644)),
    "cdcc normal": Published((21, 49), _CLUSTERED, (7.942, -2.625)),
    "cdcc student": Published((21, 49), _CLUSTERED, (7.948, -2.624)),
    "cdcc skew_student": Published((21, 49), _CLUSTERED, (7.941, -2.625)),
}
OURS = "cdcc student, `residuals: filtered`"


def weekly_log_returns():
    """The stocks, the factors and `rf`. The first and last weeks are left out, as they may not be whole."""
    factors = np.log1p(reference.frame("ff_weekly_factors_1963_2019.csv") / 100)
    daily = reference.frame("dji30_log_returns_1987_2009.csv")[list(REGRESSIONS)]
    weekly = daily.groupby(factors.index[factors.index.searchsorted(daily.index)]).sum()
    return weekly.iloc[1:-1].join(factors)


def replicate(client):
    returns = weekly_log_returns()
    factors = [name for name in returns.columns if name not in (*REGRESSIONS, "rf")]
    data = client.upload(returns=returns, return_type="log")

    def model(name):
        on_factors = {"type": "factor", "factors": factors, "risk_free": "rf", "factor_model": MODELS[name]}
        return MODELS[name] if name.startswith("univariate") else on_factors

    print_regressions(client.fit(data, model=model("constant normal")).result, factors)
    schedule = random_weights(list(REGRESSIONS), returns.index[WINDOW::REWEIGHT_EVERY])
    design = {"portfolio": {"schedule": schedule}, "window": WINDOW, "levels": LEVELS, "paths": PATHS}
    models = {name: model(name) for name in PAPER} | {OURS: model("cdcc student") | {"residuals": "filtered"}}
    backtests = {
        name: client.backtest(data, model=spec, refit_every=REWEIGHT_EVERY, label=name, **design)
        for name, spec in models.items()
    }
    print_backtests(backtests, len(returns) - WINDOW)
    rivals = [backtests[name] for name in PAPER if name != "univariate normal"]
    print_comparison(client.compare(backtest_ids=rivals, losses=["tick", "fz0"], block_length=1))
    report_failed_refits(backtests.values())


def print_regressions(fit, factors):
    names = [*(f"regression.loading.{factor}" for factor in factors), "regression.r_squared"]
    rows = [
        [
            stock,
            *(beside(estimate(fit["marginals"][stock], n), x, 2) for n, x in zip(names, row, strict=True)),
        ]
        for stock, row in REGRESSIONS.items()
    ]
    table(f"Loadings on all {fit['observations']:,} weeks (Table 5)", ["Stock", *factors, "R²"], rows)


def print_backtests(backtests, weeks):
    rows = []
    for name, job in backtests.items():
        paper, deep = PAPER.get(name, Published((None, None), None, (None, None))), evaluation(job, 0.99)
        rates = (
            beside(100 * evaluation(job, level)["violation_rate"], hits and 100 * hits / PAPERS_WEEKS, 2)
            for level, hits in zip(LEVELS, paper.hits, strict=True)
        )
        rejected = " ".join(short for short, test in TESTS.items() if deep["tests"][test]["reject"])
        losses = map(beside, (1e4 * deep["losses"]["tick"], deep["losses"]["fz0"]), paper.losses, (2, 3))
        rows.append([name, *rates, beside(rejected or "none", paper.rejected), *losses])
    table(
        f"Backtests on {weeks} weeks, with hit rates in percent (Tables 6 and 7). The last three are at 99%",
        ["Model", "99%", "97.5%", "Rejected by", "Tick, bp", "FZ0"],
        rows,
    )


def print_comparison(comparison):
    rows = []
    for loss in ("tick", "fz0"):
        for level in LEVELS:
            ranked = ranking(comparison, level, loss)
            outside = ", ".join(model["name"] for model in ranked["models"] if not model["in_mcs"])
            across = sum(
                pair["giacomini_white"]["reject"]
                for pair in ranked["pairs"]
                if pair["a"].startswith("univariate") != pair["b"].startswith("univariate")
            )
            cells = beside(outside or "none", "none"), beside(across, 0 if level == 0.99 else None)
            rows.append([f"`{loss}` {level:.1%}", ranked["models"][0]["name"], *cells])
    table(
        "The confidence set (section 9), and Giacomini-White rejections in the 16 pairs of a univariate model "
        "with a factor model (Tables 8 and 9)",
        ["Loss", "Best", "Outside the set", "Rejections"],
        rows,
    )
