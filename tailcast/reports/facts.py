"""What was run, in words: the model, the data and the portfolio."""

from typing import Any

from tailcast.reports.blocks import Fact
from tailcast.reports.periods import Period
from tailcast.reports.words import Scale, counted, exact_share, number, some, span
from tailcast.series.sample import Sample
from tailcast.series.table import ONLY_COLUMN
from tailcast.specs.backtests import BacktestOptions, TestOptions
from tailcast.specs.data import Data, Portfolio
from tailcast.specs.models import ModelSpec, nested_models

_SPELLINGS = {
    "azzalini": "Azzalini",
    "cdcc": "cDCC",
    "fgarch": "fGARCH",
    "hansen": "Hansen",
    "johnson": "Johnson",
    "pearson": "Pearson",
    "skew": "skewed",
    "student": "Student",
    "gjr": "GJR-GARCH",
    "cgarch": "Component GARCH",
    "realized": "Realized",
}
_CAPITALS = {
    "aparch",
    "dcc",
    "egarch",
    "ewma",
    "figarch",
    "garch",
    "ged",
    "gh",
    "igarch",
    "iv",
    "ngarch",
    "nig",
    "sgt",
    "su",
}
_TAILS = {"parametric": "", "empirical": ", empirical tails", "evt": ", generalised Pareto tails"}
_MOST_WEIGHTS = 20


def name_model(spec: ModelSpec) -> str:
    """A few words, to head a sentence or a row."""
    match spec.type:
        case "univariate":
            volatility = "Constant volatility" if spec.volatility == "constant" else _spelt(spec.volatility)
            volatility = "Two-speed volatility" if spec.volatility == "two_speed" else volatility
            volatility += "-in-mean" * (spec.in_mean != "none")
            if spec.mean == "arma":
                volatility = f"ARMA({spec.ar_order},{spec.ma_order}) and {volatility}"
            columns = list(dict.fromkeys([*spec.mean_regressors, *spec.variance_regressors]))
            remarks = f", given the last {some(columns, 3)}" if columns else ""
            remarks += _TAILS[spec.tail] + ", partly fixed" * bool(spec.fixed)
            return f"{volatility} with {_spelt(spec.distribution)} shocks{remarks}"
        case "historical":
            return f"Historical simulation on {counted(spec.lookback, 'return')}"
        case "garchdsk":
            moving = {"none": "fixed shape", "skewness": "moving skewness", "both": "moving shape"}
            return f"GARCH with Pearson IV shocks of {moving[spec.dynamics]}"
        case "rbekk":
            return f"Rotated BEKK with {_spelt(spec.distribution)} shocks"
        case "dcc":
            kind = "Constant correlation" if spec.correlation == "constant" else _spelt(spec.correlation)
            return f"{kind} with {_spelt(spec.distribution)} shocks"
        case "copula":
            return f"Copula ({_spelt(spec.copula)}) with {_spelt(spec.correlation)} correlation"
        case "factor":
            return f"Factor model on {some(spec.factors, 4)}"
        case "filtered":
            return f"Filtered historical simulation on up to {counted(spec.lookback, 'return')}"
        case "select":
            return f"The best-scoring of {counted(len(spec.candidates), 'candidate')}"
        case "ensemble":
            return f"Ensemble of {counted(len(spec.members), 'model')}"
    return f"The {spec.type} model"


def model_facts(spec: ModelSpec) -> list[Fact]:
    facts = [("Model", name_model(spec))]
    if inner := nested_models(spec):
        facts.append(("Made of", "; ".join(map(name_model, inner))))
    nested = {"members", "candidates", "marginal", "factor_model"}
    settings = [f"{name}: {_setting(value)}" for name, value in spec if name not in nested and value]
    return [*facts, ("Settings", "; ".join(settings))]


def name_holding(sample: Sample) -> str:
    held = [name for name, weight in zip(sample.columns, sample.positions, strict=True) if weight]
    if len(held) > 1:
        return f"a portfolio of {some(held) if len(held) <= 4 else counted(len(held), 'position')}"
    weight = float(sample.positions.sum())
    name = "the series sent" if held == [ONLY_COLUMN] else held[0]
    return name if weight == 1 else f"{number(weight)} × {name}"


def data_facts(data: Data, sample: Sample, portfolio: Portfolio) -> list[Fact]:
    dates = span(sample.dates[0], sample.dates[-1]) if sample.dates else ""
    facts = [
        ("Data", f"{name_dataset(data)}: {counted(len(sample), 'return')}{dates}"),
        ("Unit", f"The model sees {Scale(sample.convention).stored}"),
    ]
    weights = dict(zip(sample.columns, sample.positions.tolist(), strict=True))
    facts.append(("Weights", name_weights(weights)))
    if portfolio.value is not None:
        facts.append(("Portfolio value", Scale.of(sample, portfolio.currency).money(portfolio.value)))
    return facts


def name_weights(weights: dict[str, float]) -> str:
    held = sorted((name for name in weights if weights[name]), key=lambda name: -abs(weights[name]))
    if len(held) > _MOST_WEIGHTS and len({weights[name] for name in held}) == 1:
        return f"{weights[held[0]]:,.6g} on each of {len(held):,} columns"
    return some([f"{name} ({weights[name]:,.6g})" for name in held], _MOST_WEIGHTS)


def name_dataset(data: Data) -> str:
    return "The simulated sample dataset" if data.dataset_id == "sample" else f"Dataset {data.dataset_id}"


def rolling_facts(options: BacktestOptions, period: Period) -> list[Fact]:
    start = "the last" if options.window_type == "rolling" else "all earlier returns, at first"
    every = period.count(options.refit_every)
    facts = [("Estimates", f"Every {every}, on {start} {counted(options.window, 'return')}")]
    if changes := [str(change.start) for change in options.portfolio.schedule]:
        facts.append(("Weights change at", some(changes)))
    return [*facts, ("Paths, if simulated", f"{options.paths:,}")]


def horizon_fact(horizon: int, overlap: bool, period: Period) -> Fact:
    kind = "" if horizon == 1 else ", overlapping" if overlap else ", not overlapping"
    return "Horizon", period.count(horizon) + kind


def significance_facts(options: TestOptions) -> list[Fact]:
    return [("Significance", exact_share(options.significance)), ("Seed", str(options.seed))]


def _spelt(name: str) -> str:
    words = name.split("_")
    return " ".join(word.upper() if word in _CAPITALS else _SPELLINGS.get(word, word) for word in words)


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return some([f"{name} = {item}" for name, item in value.items()], _MOST_WEIGHTS)
    return some(list(map(str, value)), _MOST_WEIGHTS) if isinstance(value, list) else str(value)
