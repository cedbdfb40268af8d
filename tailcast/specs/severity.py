"""How much each kind of warning matters."""

from typing import Literal

Severity = Literal["info", "caution", "serious"]
GRAVEST_FIRST: tuple[Severity, ...] = ("serious", "caution", "info")

_CODES: dict[Severity, tuple[str, ...]] = {
    # The figures are probably wrong. Sound data and a sound model give none of these.
    "serious": (
        "extreme_volatility",
        "fit_outdated",
        "levels_cross",
        "looks_like_prices",
        "loss_above_value",
        "loss_capped",
        "mean_not_stationary",
        "money_times_money",
        "unit_mismatch",
        "unusual_new_data",
        "var_not_positive",
    ),
    # They are less sure than usual, or rest on something that real markets also do.
    "caution": (
        "approximate_amount",
        "column_ends_early",
        "correlation_adjusted",
        "doubtful_column",
        "extreme_return",
        "failed_backtests",
        "failed_diagnostics",
        "failed_refits",
        "failed_resamples",
        "few_expected_hits",
        "few_observations_per_column",
        "few_paths",
        "gap_before_new_data",
        "history_filled",
        "likely_split",
        "long_gap",
        "looks_like_decimal",
        "looks_like_percent",
        "member_dropped",
        "missing_forecasts",
        "negative_var",
        "noisy_simulation",
        "persistence_at_cap",
        "pit_disagrees",
        "regressor_missing",
        "repeated_price",
        "returns_revert",
        "returns_trend",
        "rows_dropped",
        "several_symbols",
        "short_sample",
        "simulated_ruin",
        "stale_prices",
        "table_left_out",
        "tail_shape_at_cap",
        "tail_too_short",
        "time_of_day_ignored",
        "zero_returns",
        "zero_rows",
    ),
    # How they were made.
    "info": (
        "column_left_out",
        "columns_left_out",
        "columns_not_held",
        "dates_left_out",
        "modelled_as_short",
        "moving_step_widened",
        "overlapping_horizons",
        "pairs_left_out",
        "parameter_at_bound",
        "preset_volatility",
        "regressors_lagged",
        "rows_sorted",
        "time_of_day_used",
        "values_carried",
        "uses_implied_volatility",
        "uses_range",
        "uses_realized_variance",
        "weak_volatility_dynamics",
    ),
}
#: For a warning that states none: those stored by 0.1.0, and those that a refit records by code alone.
USUAL_SEVERITY: dict[str, Severity] = {code: level for level, codes in _CODES.items() for code in codes}
