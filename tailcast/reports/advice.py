"""What to do about a backtest's result, which leads its report."""

from tailcast.backtesting.verdict import is_red, name_tail
from tailcast.reports.blocks import Tone
from tailcast.specs.backtests import BacktestResult, Finding

_ADVICE: dict[Finding | None, tuple[str, Tone]] = {
    "too_many_hits": (
        "Do not set limits or capital by these forecasts: VaR is too low. Compare them with a model that has "
        "heavier tails or follows volatility more closely.",
        "bad",
    ),
    "es_too_small": (
        "Do not rely on this ES: the losses beyond VaR are larger than it says. Compare it with a model that "
        "has heavier tails.",
        "bad",
    ),
    "clustered": (
        "Do not rely on these forecasts in a turbulent market: one hit tends to bring more. Compare them with "
        "a model whose volatility reacts faster.",
        "bad",
    ),
    "too_few_hits": (
        "These forecasts are too cautious, and tie up limits or capital. Compare them with another model.",
        "caution",
    ),
}


def advice(result: BacktestResult) -> tuple[str, Tone]:
    for each in result.evaluations:
        if is_red(each.basel):
            return (
                f"Basel's red zone: {each.basel.exceptions} exceptions in the last {each.basel.days} days at "
                f"{name_tail(each.level, each.side)}. Do not set limits or capital by these forecasts until "
                "you know why.",
                "bad",
            )
    if result.fault in _ADVICE:
        return _ADVICE[result.fault]
    codes = {warning.code for warning in result.warnings}
    if any(warning.severity == "serious" for warning in result.warnings):
        return "Look into the serious warning below before you rely on this result.", "caution"
    if "overlapping_horizons" in codes:
        return "Test again without overlap: these returns share periods, so no test applies.", "caution"
    if "few_expected_hits" in codes:
        return "Test a longer span: no fault shows, but so few forecasts would hide most.", "caution"
    zones = {zone.zone for each in result.evaluations for zone in (each.traffic_light, each.basel) if zone}
    if zones != {"green"}:
        return (
            "Keep watching these forecasts: no fault is proven, but the hits are on the high side.",
            "caution",
        )
    return "No change is needed: the tests show no fault in these forecasts.", "good"
