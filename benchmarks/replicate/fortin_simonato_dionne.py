"""Fortin, Simonato and Dionne (2021): weekly VaR and ES of the four factors, by one series or by copula."""

from typing import NamedTuple

import numpy as np

from benchmarks.replicate.tables import beside, estimate, evaluation, ranking, report_failed_refits, table
from tests import reference

TITLE = "Fortin, Simonato and Dionne (2021)"
WINDOW, LEVELS = 1043, (0.99, 0.975)
#: The paper draws weights and refits every week, with 200,000 paths.
REWEIGHT_EVERY, COPULA_REFIT_EVERY, PATHS = 4, 104, 20_000
SKEWED = "hansen_skew_t"
_ = None

#: Tables 2 and 3: β, α, θ, ν, κ and the log-likelihood.
NGARCH = {
    ("equal weights", "normal"): (0.709, 0.219, 0.076, _, _, 10861),
    ("equal weights", SKEWED): (0.733, 0.202, -0.038, 6.352, -0.183, 10973),
    ("market", "normal"): (0.707, 0.142, 0.788, _, _, 7512),
    ("market", SKEWED): (0.730, 0.128, 0.831, 10.753, -0.225, 7587),
    ("size", "normal"): (0.849, 0.107, 0.160, _, _, 9083),
    ("size", SKEWED): (0.860, 0.098, 0.185, 7.900, -0.059, 9140),
    ("value", "normal"): (0.876, 0.107, 0.080, _, _, 9311),
    ("value", SKEWED): (0.889, 0.095, 0.042, 7.776, 0.036, 9357),
    ("momentum", "normal"): (0.844, 0.103, -0.659, _, _, 8418),
    ("momentum", SKEWED): (0.839, 0.110, -0.603, 8.068, -0.157, 8489),
}
#: Table 4: α, β, ν, the log-likelihood, and any λ.
COPULAS = {
    ("constant", "normal"): (_, _, _, 151.5, ()),
    ("constant", "student"): (_, _, 5.192, 395.6, ()),
    ("constant", "skew_student"): (_, _, 5.252, 409.4, (-0.003, -0.074, 0.065, -0.156)),
    ("cdcc", "normal"): (0.083, 0.891, _, 1107.1, ()),
    ("cdcc", "student"): (0.087, 0.888, 10.387, 1206.9, ()),
    ("cdcc", "skew_student"): (0.086, 0.888, 10.420, 1215.6, (-0.077, -0.180, 0.092, -0.141)),
}
ES_TESTS = {
    "Z1": "acerbi_szekely_z1",
    "Z2": "acerbi_szekely_z2",
    "Zes": "acerbi_szekely_zes",
    "DEu": "du_escanciano_unconditional",
    "DEc": "du_escanciano_conditional",
}
TESTS = {"UC": "kupiec", "Ind": "independence", "CC": "conditional_coverage", **ES_TESTS}


class Published(NamedTuple):
    #: Table 6, at 99% and 97.5%.
    hits: tuple
    #: Table 6 at 99%: the tests with a p-value under 0.05.
    rejected: str
    #: Table 7 at 99%: tick loss in basis points, and FZ0.
    losses: tuple


_MOST = "UC CC Z1 Z2 Zes DEu"
PAPER = {
    "univariate normal": Published((41, 73), _MOST, (3.517, -3.443)),
    "univariate skewed t": Published((21, 51), "", (3.341, -3.561)),
    "univariate filtered": Published((22, 47), "", (3.240, -3.583)),
    "constant all normal": Published((42, 62), _MOST, (3.772, -3.299)),
    "constant normal": Published((32, 53), "UC Ind CC Z2 Zes DEu", (3.564, -3.458)),
    "constant student": Published((25, 52), "", (3.524, -3.492)),
    "constant skew_student": Published((21, 50), "", (3.500, -3.504)),
    "cdcc all normal": Published((35, 63), _MOST, (3.562, -3.428)),
    "cdcc normal": Published((27, 56), "Z1 Z2 Zes DEu", (3.437, -3.522)),
    "cdcc student": Published((23, 53), "Zes", (3.408, -3.546)),
    "cdcc skew_student": Published((22, 50), "", (3.397, -3.554)),
}
#: Table 10: the models outside the confidence set.
EXCLUDED = {
    ("tick", 0.99): "none",
    ("tick", 0.975): "none",
    ("fz0", 0.99): "constant all normal",
    ("fz0", 0.975): "constant all normal, constant normal, constant student",
}


def ngarch(law, **options):
    return {"volatility": "ngarch", "distribution": law, "variance_targeting": True, **options}


def marginal(law):
    return ngarch(law, mean="ar", ar_order=3)


def joint(correlation, copula, law=SKEWED):
    return {"type": "copula", "correlation": correlation, "copula": copula, "marginal": marginal(law)}


MODELS = {
    "univariate normal": ngarch("normal"),
    "univariate skewed t": ngarch(SKEWED),
    "univariate filtered": ngarch("normal", tail="empirical"),
    **{f"{each} all normal": joint(each, "normal", "normal") for each in ("constant", "cdcc")},
    **{f"{correlation} {copula}": joint(correlation, copula) for correlation, copula in COPULAS},
}


def random_weights(columns, dates):
    drawn = np.random.default_rng(0).dirichlet(np.ones(len(columns)), len(dates))
    return [
        {"start": date, "weights": dict(zip(columns, row, strict=True))}
        for date, row in zip(dates, drawn, strict=True)
    ]


def replicate(client):
    returns = np.log1p(reference.frame("ff_weekly_factors_1963_2019.csv").drop(columns="rf") / 100)
    data = client.upload(returns=returns, return_type="log")
    print_marginals(client, data)
    print_copulas(client, data)
    schedule = random_weights(data.columns, returns.index[WINDOW::REWEIGHT_EVERY])
    design = {"portfolio": {"schedule": schedule}, "window": WINDOW, "levels": LEVELS, "paths": PATHS}
    backtests = {}
    for name in PAPER:
        # A one-series model is of one portfolio, so new weights need a new estimate.
        every = REWEIGHT_EVERY if name.startswith("univariate") else COPULA_REFIT_EVERY
        backtests[name] = client.backtest(data, model=MODELS[name], refit_every=every, label=name, **design)
    print_backtests(backtests)
    # The paper leaves the univariate normal out of its comparisons.
    rivals = [job for name, job in backtests.items() if name != "univariate normal"]
    print_comparison(client.compare(backtest_ids=rivals, losses=["tick", "fz0"], block_length=1))
    report_failed_refits(backtests.values())


def print_marginals(client, data):
    names = (
        "volatility.beta",
        "volatility.alpha",
        "volatility.theta",
        "distribution.nu",
        "distribution.kappa",
    )
    rows = []
    for (series, law), published in NGARCH.items():
        if series in data.columns:
            fit = client.fit(data, columns=[series], model=marginal(law)).result
        else:
            fit = client.fit(data, model=ngarch(law)).result
        ours = [*(estimate(fit, name) for name in names), fit["log_likelihood"]]
        label = f"{series}, {'skewed t' if law == SKEWED else law}"
        rows.append([label, *map(beside, ours, published, (3, 3, 3, 2, 3, 0))])
    table(
        "`ngarch` on all weeks (Tables 2 and 3)", ["Series", "β", "α", "θ", "ν", "κ", "Log-likelihood"], rows
    )


def print_copulas(client, data):
    rows = []
    for (correlation, copula), (*published, skews) in COPULAS.items():
        fit = client.fit(data, model=joint(correlation, copula)).result
        ours = [estimate(fit, f"dependence.{name}") for name in ("alpha", "beta", "nu")]
        cells = map(beside, [*ours, fit["copula_log_likelihood"]], published, (3, 3, 2, 1))
        lambdas = [estimate(fit, f"dependence.lambda.{column}") for column in data.columns]
        shown = ", ".join(map(beside, lambdas, skews, [3] * len(skews)))
        rows.append([f"{correlation} {copula}", *cells, shown or "–"])
    table(
        "Copulas (Table 4)",
        ["Copula", "α", "β", "ν", "Log-likelihood", f"λ: {', '.join(data.columns)}"],
        rows,
    )


def print_backtests(backtests):
    rows = []
    for name, job in backtests.items():
        paper, deep = PAPER[name], evaluation(job, 0.99)
        hits = map(beside, (evaluation(job, level)["violations"] for level in LEVELS), paper.hits)
        rejected = " ".join(short for short, test in TESTS.items() if deep["tests"][test]["reject"])
        losses = map(beside, (1e4 * deep["losses"]["tick"], deep["losses"]["fz0"]), paper.losses, (2, 3))
        rows.append([name, *hits, beside(rejected or "none", paper.rejected or "none"), *losses])
    table(
        "Backtests on 1,905 weeks, with 19 and 48 hits expected (Tables 6 and 7). The last three are at 99%",
        ["Model", "Hits 99%", "Hits 97.5%", "Rejected by", "Tick, bp", "FZ0"],
        rows,
    )


def print_comparison(comparison):
    # Tables 8 and 9: the rejections in the pairs of a univariate model with a constant and a cdcc one.
    published = {("tick", 0.99): (6, 0), ("fz0", 0.99): (6, 0)}
    rows = []
    for (loss, level), excluded in EXCLUDED.items():
        ranked = ranking(comparison, level, loss)
        outside = ", ".join(model["name"] for model in ranked["models"] if not model["in_mcs"])
        rejected = [
            {pair["a"].split()[0], pair["b"].split()[0]}
            for pair in ranked["pairs"]
            if pair["giacomini_white"]["reject"]
        ]
        counts = (rejected.count({"univariate", kind}) for kind in ("constant", "cdcc"))
        cells = map(beside, counts, published.get((loss, level), (None, None)))
        best = ranked["models"][0]["name"]
        rows.append([f"`{loss}` {level:.1%}", best, beside(outside or "none", excluded), *cells])
    table(
        "The confidence set (Table 10), and Giacomini-White rejections in the 8 pairs of a univariate model "
        "with each kind of copula (Tables 8 and 9)",
        ["Loss", "Best", "Outside the set", "With constant", "With cdcc"],
        rows,
    )
