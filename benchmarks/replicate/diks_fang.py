"""Diks and Fang (2016): the portfolio's density against the joint one, and choosing a law day by day."""

from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.replicate.tables import beside, evaluation, number, ranking, report_failed_refits, table
from tests import reference

TITLE = "Diks and Fang (2016)"
WEIGHTS = {"AA": 0.7, "MCD": 0.2, "MRK": 0.1}
LEVELS = (0.99, 0.95, 0.9, 0.85)
LAWS = {"N": "normal", "t": "student", "SN": "azzalini_skew_normal", "St": "azzalini_skew_t"}
PAIRS = list(combinations(LAWS, 2))
SCORES = ("csl", "cl", "pwl")
CRITICAL = 1.96
#: Table 5: hit rates in percent at LEVELS.
HIT_RATES = {
    "uni N": (1.11, 4.43, 8.30, 12.65),
    "uni t": (0.80, 4.81, 9.54, 14.48),
    "uni SN": (1.11, 4.50, 8.40, 12.68),
    "uni St": (0.88, 4.92, 9.59, 14.52),
    "dcc N": (1.20, 4.32, 8.28, 12.36),
    "dcc t": (0.76, 4.69, 9.35, 14.17),
    "dcc SN": (1.01, 3.78, 7.54, 11.84),
    "dcc St": (0.96, 4.73, 9.15, 13.59),
    "select cl": (0.82, 4.76, 9.47, 14.30),
    "select csl": (1.23, 4.94, 9.42, 14.23),
}
#: Table 5: Diebold-Mariano on the tick loss, at LEVELS. Negative favours the choice by `csl`.
AGAINST_SELECT = {
    "N": (-0.2755, -3.2765, -3.4011, -3.9748),
    "t": (-0.2976, -0.3436, -0.9657, -0.5218),
    "SN": (-1.0227, -4.8656, -3.9061, -3.9140),
    "St": (0.0544, -0.7333, -1.2980, -0.6109),
}
#: The paper's name for each density: the models that give it, and the suffix of its score.
DENSITIES = {"multi": ("dcc", "_joint"), "proj": ("dcc", ""), "uni": ("uni", "")}
BY_LEVEL = [f"{level:.0%}" for level in LEVELS]


def garch(law):
    return {"mean": "zero", "volatility": "garch", "distribution": law}


def replicate(client):
    prices = reference.frame("aa_mcd_mrk_prices_1984_2015.csv")
    data = client.upload(returns=100 * np.log(prices).diff().dropna(), unit="percent")

    def backtest(name, model, levels=LEVELS):
        design = {"portfolio": {"weights": WEIGHTS}, "refit_every": 1}
        return client.backtest(data, model=model, levels=levels, label=name, **design)

    fixed = {}
    for short, law in LAWS.items():
        fixed[f"uni {short}"] = backtest(f"uni {short}", garch(law))
        marginal = garch("student" if short in ("t", "St") else "normal")
        joint = {"type": "dcc", "marginal": marginal, "distribution": law}
        fixed[f"dcc {short}"] = backtest(f"dcc {short}", joint)
    # Each level has its own choice, made on the region below that level's quantile.
    select = {"type": "select", "candidates": [garch(law) for law in LAWS.values()]}
    chosen = {
        (f"select {score}", level): backtest(
            f"select {score}", select | {"score": score, "quantile": round(1 - level, 2)}, [level]
        )
        for score in ("cl", "csl")
        for level in LEVELS
    }
    rows = []
    for name, published in HIT_RATES.items():
        runs = (evaluation(fixed.get(name) or chosen[name, level], level) for level in LEVELS)
        rates = (beside(100 * run["violation_rate"], x, 2) for run, x in zip(runs, published, strict=True))
        rows.append([name, *rates])
    table("Hit rates in percent (Table 5)", ["Model", *BY_LEVEL], rows)
    losses = [score + suffix for score in SCORES for suffix in ("", "_joint")]
    print_scores(client.compare(backtest_ids=list(fixed.values()), losses=losses, resamples=1000))
    print_selection(client, fixed, chosen)
    report_failed_refits([*fixed.values(), *chosen.values()])


def advantage(ranked, a, b):
    """How much lower a's mean loss is than b's, and the Diebold-Mariano statistic with that sign."""
    loss = {model["name"]: model["mean_loss"] for model in ranked["models"]}
    (pair,) = (pair for pair in ranked["pairs"] if {pair["a"], pair["b"]} == {a, b})
    return loss[b] - loss[a], pair["diebold_mariano"]["statistic"] * (-1 if pair["a"] == a else 1)


def verdict(statistic):
    return np.sign(statistic) * (abs(statistic) > CRITICAL)


def starred(value, statistic, digits=0):
    return number(value, digits) + ("\\*" if verdict(statistic) else "")


def print_scores(comparison):
    paper = pd.read_csv(Path(__file__).with_name("diks_fang_scores.csv"), comment="#")
    shown, signs, verdicts = [], Counter(), Counter()
    for row in paper.to_dict("records"):
        score, level, density = row["score"], row["level"], row["density"]
        kind, suffix = DENSITIES[density]
        ranked, cells = ranking(comparison, level, score + suffix), []
        for a, b in PAIRS:
            difference, statistic = advantage(ranked, f"{kind} {a}", f"{kind} {b}")
            theirs = row[f"DM {a}-{b}"]
            signs[density, score] += statistic * theirs > 0
            verdicts[density, score] += verdict(statistic) == verdict(theirs)
            cells.append(beside(starred(1e4 * difference, statistic), starred(1e4 * row[f"{a}-{b}"], theirs)))
        if score == "csl":
            shown.append([f"{level:.0%} {density}", *cells])
    table(
        "Mean `csl` score differences × 10,000, positive if the first law is better; \\* is significant (Table 1)",
        ["Tail, density", *(f"{a} − {b}" for a, b in PAIRS)],
        shown,
    )
    table(
        f"Of {len(PAIRS) * len(LEVELS)} differences, those with the paper's sign, and with its verdict at 5% "
        "(Tables 1-3)",
        ["Density", *(f"`{score}`" for score in SCORES)],
        [[name, *(f"{signs[name, s]}, {verdicts[name, s]}" for s in SCORES)] for name in DENSITIES],
    )
    same_law = [
        advantage(ranking(comparison, level, score), f"uni {law}", f"dcc {law}")[1]
        for level in LEVELS
        for score in SCORES
        for law in LAWS
    ]
    tally = Counter(map(verdict, same_law))
    print(
        f"\nOf {len(same_law)} tests of uni against proj under one law (Table 4), uni wins {tally[1]} (1) "
        f"and proj {tally[-1]} (0)."
    )


def print_selection(client, fixed, chosen):
    cells = {law: [] for law in LAWS}
    for index, level in enumerate(LEVELS):
        select = chosen["select csl", level]
        rivals = [fixed[f"uni {law}"] for law in LAWS]
        comparison = client.compare(backtest_ids=[select, *rivals], losses=["tick"], resamples=1000)
        used = client.series(select)["selected"]
        for position, law in enumerate(LAWS):
            _, statistic = advantage(ranking(comparison, level, "tick"), f"uni {law}", "select csl")
            share = used.count(position) / len(used)
            cells[law].append(f"{beside(statistic, AGAINST_SELECT[law][index], 2)}, {share:.0%}")
    table(
        "Each law against `select csl`: Diebold-Mariano on the tick loss, negative if `select` is better "
        "(Table 5), and the days on which that law was chosen",
        ["Law", *BY_LEVEL],
        [[law, *row] for law, row in cells.items()],
    )
