"""What the examples of several kinds of job share."""

EQUITY = {"dataset_id": "sample", "columns": ["EQUITY"]}
THREE_ASSETS = {"dataset_id": "sample", "columns": ["EQUITY", "BOND", "GOLD"]}
PORTFOLIO = {"weights": {"EQUITY": 0.6, "BOND": 0.3, "GOLD": 0.1}, "value": 1_000_000}
GARCH_T = {"volatility": "garch", "distribution": "student"}
# Invented daily profits and losses, in thousands.
PROFITS = [
    *(4, -12, 7, 3, -5, 9, -23, 11, -2, 6, 1, -8, 14, -3, 5, -10, 2, 8, -6, -1),
    *(12, -4, 3, -17, 9, 6, -7, 2, -26, 15, -9, 4, 10, -2, -11, 7, 1, -5, 13, -3),
]
