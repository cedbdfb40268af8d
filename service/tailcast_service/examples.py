"""Swagger's named examples. Each succeeds as it stands, and a test posts them all."""

from typing import Any

from tailcast_store.tables import Kind

Examples = dict[str, tuple[str, dict[str, Any]]]

_EQUITY = {"dataset_id": "sample", "columns": ["EQUITY"]}
_THREE_ASSETS = {"dataset_id": "sample", "columns": ["EQUITY", "BOND", "GOLD"]}
_PORTFOLIO = {"weights": {"EQUITY": 0.6, "BOND": 0.3, "GOLD": 0.1}, "value": 1_000_000}
_GARCH_T = {"volatility": "garch", "distribution": "student"}
# Invented daily profits and losses, in thousands.
_PROFITS = [
    *(4, -12, 7, 3, -5, 9, -23, 11, -2, 6, 1, -8, 14, -3, 5, -10, 2, 8, -6, -1),
    *(12, -4, 3, -17, 9, 6, -7, 2, -26, 15, -9, 4, 10, -2, -11, 7, 1, -5, 13, -3),
]

JOBS: dict[Kind, Examples] = {
    "fit": {
        "default": ("The default model: GJR with skewed Student shocks", {"data": _EQUITY}),
        "garch": (
            "GARCH with Student shocks and an AR(1) mean",
            {"data": _EQUITY, "model": {**_GARCH_T, "mean": "ar"}},
        ),
        "dcc": ("Three assets with dynamic correlation", {"data": _THREE_ASSETS, "model": {"type": "dcc"}}),
    },
    "forecast": {
        "auto": (
            "Tomorrow's VaR and ES from the best all-round model",
            {"data": _EQUITY, "model": {"type": "auto"}},
        ),
        "ten_days": (
            "One and ten days, long and short, in money",
            {
                "data": _EQUITY,
                "horizons": [1, 10],
                "sides": ["long", "short"],
                "portfolio": {"value": 1_000_000},
            },
        ),
        "portfolio": (
            "A portfolio, with each position's contribution",
            {"data": _THREE_ASSETS, "model": {"type": "dcc"}, "portfolio": _PORTFOLIO, "contributions": True},
        ),
        "inline": (
            "Historical simulation on profits and losses in the request",
            {"data": {"returns": _PROFITS}, "model": {"type": "historical", "lookback": 40}, "levels": [0.9]},
        ),
    },
    "backtest": {
        "default": ("The default model, refitted every 20 days on the last 1,000", {"data": _EQUITY}),
        "daily": (
            "GARCH refitted daily, for both sides at 99%",
            {
                "data": _EQUITY,
                "model": _GARCH_T,
                "refit_every": 1,
                "levels": [0.99],
                "sides": ["long", "short"],
            },
        ),
    },
    "evaluation": {
        "var_and_es": (
            "Your own VaR and ES at 95%",
            {"realized": _PROFITS, "forecasts": [{"level": 0.95, "var": [16] * 40, "es": [21] * 40}]},
        ),
        "var_only": (
            "Your own VaR at 90%",
            {"realized": _PROFITS, "forecasts": [{"level": 0.9, "var": [11.5] * 40}]},
        ),
    },
    "comparison": {
        "three_models": (
            "Three models on one series",
            {
                "data": _EQUITY,
                "models": [
                    {"name": "gjr", "model": {}},
                    {"name": "garch", "model": _GARCH_T},
                    {"name": "historical", "model": {"type": "historical"}},
                ],
            },
        ),
        "per_column": (
            "Two models on each of three series",
            {
                "data": _THREE_ASSETS,
                "per_column": True,
                "models": [{"name": "gjr", "model": {}}, {"name": "garch", "model": _GARCH_T}],
                "losses": ["tick", "fz0"],
            },
        ),
    },
}

DATASETS: Examples = {
    "prices": (
        "Prices of two assets, with dates",
        {
            "prices": {"ACME": [101.2, 102.0, 100.7], "GLOBEX": [54.1, 53.8, 54.6]},
            "dates": ["2024-01-02", "2024-01-03", "2024-01-04"],
        },
    ),
    "returns": (
        "Log returns in percent",
        {"returns": [0.4, -1.2, 0.7], "unit": "percent", "return_type": "log"},
    ),
}
