"""Garcia-Jorcano and Novales (2019): does the distribution or the volatility matter more for 99% VaR?"""

import statistics
import time
from collections import Counter
from datetime import datetime

from benchmarks.replicate.tables import beside, estimate, evaluation, number, report_failed_refits, table
from tests import reference

TITLE = "Garcia-Jorcano and Novales (2019)"
FORECASTS, REFIT_EVERY, LEVEL = 1260, 50, 0.99
#: The panel's ten other series, the paper's one Dow stock, and the first eight stocks of the panel.
SERIES = [*reference.PANEL_PRICES, "IBM", "AA", "AXP", "BA", "BAC", "C", "CAT", "CVX", "DD"]
#: Their green zone is the Basel one scaled from 250 days, not the binomial one of `traffic_light`.
GREEN_BELOW = 20
#: Section 6.1: the median hits, and the backtests in the green zone.
DISTRIBUTIONS = {
    "normal": (22, 26),
    "student": (16, 55),
    "skew_student": (15, 72),
    "skew_ged": (15, 69),
    "johnson_su": (14, 75),
    "sgt": (15, 73),
    "gh_skew_t": (10, 70),
}
VOLATILITIES = {"garch": (15, 114), "gjr": (15, 109), "aparch": (16, 108), "fgarch": (16, 109)}
#: Section 6.2: the p-values that rise and that fall on each switch, where the text gives them.
SWITCHES = {
    ("normal", "student"): (160, None),
    ("student", "skew_student"): (114, 75),
    ("skew_student", "skew_ged"): (None, None),
    ("skew_student", "johnson_su"): (91, 55),
    ("skew_student", "sgt"): (None, None),
    ("skew_student", "gh_skew_t"): (None, None),
    ("garch", "gjr"): (176, None),
    ("gjr", "aparch"): (131, 167),
    ("aparch", "fgarch"): (151, 128),
}
MODELS = {
    f"{volatility}:{distribution}": {"mean": "ar", "volatility": volatility, "distribution": distribution}
    for volatility in VOLATILITIES
    for distribution in DISTRIBUTIONS
}


def replicate(client):
    panel = {name: reference.panel()[name] for name in SERIES}
    print_estimates(client, panel)
    began = time.perf_counter()
    study = client.compare(
        returns=panel,
        unit="percent",
        models=MODELS,
        per_column=True,
        window=len(panel["IBM"]) - FORECASTS,
        window_type="expanding",
        refit_every=REFIT_EVERY,
        levels=[LEVEL],
        losses=["tick"],
    )
    seconds = time.perf_counter() - began
    for row in study.result["backtests"]:
        if row["error"]:
            raise SystemExit(f"{row['name']} failed on {row['series']}: {row['error']}")
    backtests = [(row["name"], client.job(row["backtest_id"])) for row in study.result["backtests"]]
    print_groups(study.result, backtests)
    print_switches(study.result)
    report_failed_refits([job for _, job in backtests])
    print_time(study, backtests, seconds)


def print_estimates(client, panel):
    rows = []
    for name in ("nasdaq100", "ftse100", "nikkei225", "IBM"):
        fits = {
            volatility: client.fit(
                returns=panel[name], unit="percent", model=MODELS[f"{volatility}:johnson_su"]
            ).result
            for volatility in VOLATILITIES
        }
        values = [estimate(fits["aparch"], f"volatility.{key}") for key in ("beta", "gamma", "delta")]
        base, *others = (fit["log_likelihood"] for fit in fits.values())
        rows.append([name, *(number(x, 2) for x in values), *(number(x - base, 1) for x in others)])
    table(
        "`aparch` with `johnson_su` on all 4,000 days, and each volatility's log-likelihood over `garch`'s",
        ["Series", "β", "γ", "δ", "`gjr`", "`aparch`", "`fgarch`"],
        rows,
    )


def switch(result, a, b):
    """The precedence row of a and b, which the result lists in the order of the request."""
    (row,) = (row for row in result["precedence"] if {row["a"], row["b"]} == {a, b})
    return row


def precedes(result, a, b):
    row = switch(result, a, b)
    return row["a_precedes_b"] if row["a"] == a else row["b_precedes_a"]


def print_groups(result, backtests):
    ranked = [model for ranking in result["rankings"] for model in ranking["models"]]
    rows = []
    for group in (DISTRIBUTIONS, VOLATILITIES):
        for part, (median, green) in group.items():
            runs = [evaluation(job, LEVEL) for name, job in backtests if part in name.split(":")]
            hits = [run["violations"] for run in runs]
            tests = ("kupiec", "independence", "conditional_coverage", "dq")
            models = [model for model in ranked if part in model["name"].split(":")]
            preceded = [f"`{other}`" for other in group if other != part and precedes(result, part, other)]
            rows.append(
                [
                    f"`{part}`",
                    beside(f"{statistics.median(hits):g}", median),
                    beside(sum(count < GREEN_BELOW for count in hits), green),
                    sum(bool(run["tests"][test]["reject"]) for run in runs for test in tests),
                    sum(model["in_mcs"] for model in models),
                    sum(model["rank"] == 1 for model in models),
                    ", ".join(preceded) or "–",
                ]
            )
    table(
        f"The {len(runs) * len(VOLATILITIES)} backtests by distribution and by volatility, "
        f"with {FORECASTS * (1 - LEVEL):.1f} hits expected",
        ["Part", "Median hits", "Under 20 hits", "Rejections", "In the MCS", "Best", "0.9-precedes"],
        rows,
    )


def print_switches(result):
    rows = []
    for (a, b), (rises, falls) in SWITCHES.items():
        row = switch(result, a, b)
        up, down = (row["p_value_rises"], row["p_value_falls"])[:: 1 if row["a"] == a else -1]
        rows.append([f"`{a}` to `{b}`", row["cases"], beside(up, rises), beside(down, falls)])
    table("How the four tests' p-values move on a switch", ["Switch", "Cases", "Rise", "Fall"], rows)


def print_time(study, backtests, seconds):
    def between(start, end):
        return (datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds()

    running = Counter()
    for name, job in backtests:
        running.update(dict.fromkeys(name.split(":"), between(job.started_at, job.finished_at)))
    ranking = min(between(job.finished_at, study.finished_at) for _, job in backtests)
    print(f"\nThe comparison took {seconds:.0f} s, with {ranking:.0f} s after the last backtest.")
    for group in (DISTRIBUTIONS, VOLATILITIES):
        total = sum(running[part] for part in group)
        print("Of the backtests' time:", ", ".join(f"{part} {running[part] / total:.0%}" for part in group))
