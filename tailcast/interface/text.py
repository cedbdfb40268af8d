"""A finished job as text for a person: what was read, the verdict, the figures and the warnings."""

from collections.abc import Callable
from typing import Any, TypeVar

from tailcast.interface.answers import Dataset, History, Job
from tailcast.interface.frames import parameters
from tailcast.interface.screens import Cell, Coloured, Screen

ScreenT = TypeVar("ScreenT", bound=Screen)

_LOSS_NAMES = {"fz0": "FZ0 loss", "tick": "tick loss"}
_WARNINGS = {"serious": ("Serious warning", "bold red"), "info": ("Warning", "dim")}
_MOST_NAMES = 8
_MOST_EXCEPTIONS = 20


def shown(answer: Any, screen: ScreenT) -> ScreenT:
    if isinstance(answer, Dataset):
        show_data(screen, "Dataset", answer)
        show_warnings(screen, answer.warnings)
    elif isinstance(answer, History):
        _history(screen, answer)
    elif answer.result is None or answer.kind not in _KINDS:
        outcome = f": {answer.error['detail']}" if answer.error else f", {answer.progress:.0%} done."
        screen.say(f"{answer.kind.capitalize()} {answer.id}: {answer.status}{outcome}")
    else:
        show_job(screen, answer)
    return screen


def show_job(screen: Screen, job: Job, dataset: Dataset | None = None) -> None:
    """With the dataset, also what was found on reading it."""
    _KINDS[job.kind](screen, dataset, job)
    # The job checks the same rows again, or those of them that it uses.
    again = {warning["code"] for warning in job.result["warnings"]}
    only_at_upload = [each for each in (dataset.warnings if dataset else ()) if each["code"] not in again]
    show_warnings(screen, only_at_upload + job.result["warnings"])


def show_data(screen: Screen, source: str, dataset: Dataset) -> None:
    dates = f", {dataset.first_date} to {dataset.last_date}" if dataset.first_date else ""
    names = ", ".join(repr(name[:60]) for name in dataset.columns[:_MOST_NAMES])
    more = f" and {rest} more" if (rest := len(dataset.columns) - _MOST_NAMES) > 0 else ""
    screen.say(f"{source}: {dataset.rows:,} {dataset.values} of {names}{more}{dates}")
    if dataset.notes:
        screen.say(" ".join(dataset.notes), "dim", indent=2)


def show_warnings(screen: Screen, warnings: list[dict[str, str]]) -> None:
    for warning in sorted(warnings, key=lambda warning: warning.get("severity") != "serious"):
        title, style = _WARNINGS.get(warning.get("severity", ""), ("Warning", "yellow"))
        screen.say(f"{title} ({warning['code']}): {warning['message']}", style)


def _fit(screen: Screen, dataset: Dataset | None, job: Job) -> None:
    result = job.result
    screen.say(
        f"Fit: {_model(result['model'])}{_portfolio(dataset, job)}, {result['observations']:,} returns",
        "bold",
    )
    rows = [
        [
            row["parameter"],
            *("-" if row[name] is None else f"{row[name]:.5g}" for name in ("value", "robust_std_error")),
        ]
        for row in parameters(result)
    ]
    if rows:
        screen.table(["Parameter", "Estimate", "Robust std. error"], rows)
    titles = {"log_likelihood": "Log-likelihood", "aic": "AIC", "bic": "BIC", "persistence": "Persistence"}
    figures = [f"{title} {result[name]:,.7g}" for name, title in titles.items() if result[name] is not None]
    screen.say("; ".join(figures) or result["reason"] or "")


def _forecast(screen: Screen, dataset: Dataset | None, job: Job) -> None:
    result, data = job.result, job.request["data"]
    as_of = f" as of {result['as_of']}" if result["as_of"] else ""
    screen.say(
        f"Forecast{as_of}: {_model(job.request['model'] or result['fit']['model'])}{_portfolio(dataset, job)}",
        "bold",
    )

    def loss(value: float) -> str:
        if data and data["unit"] == "percent":
            return f"{value:.3f}%"
        # Additive returns may be money, and a forecast from a fit does not say which its returns are.
        return f"{value:.3%}" if data and data["return_type"] != "additive" else f"{value:,.6g}"

    in_money = result["risk"][0]["var_amount"] is not None
    header = ["Horizon", "Side", "Level", "VaR", "ES", *["VaR amount", "ES amount"] * in_money, "Method"]
    rows, shares = [], []
    for risk in result["risk"]:
        where = [str(risk["horizon"]), risk["side"], _level(risk)]
        money = [f"{risk[name]:,.2f}" for name in ("var_amount", "es_amount") if in_money]
        rows.append([*where, loss(risk["var"]), loss(risk["es"]), *money, risk["method"]])
        for name, share in (risk["contributions"] or {}).items():
            if share["var"] or share["es"]:  # What is not held has no share.
                shares.append([*where, name, loss(share["var"]), loss(share["es"])])
    screen.table(header, rows)
    if shares:
        screen.table(["Horizon", "Side", "Level", "Position", "VaR", "ES"], shares)
    screen.say("VaR and ES are losses: positive when money is lost.", "dim")


def _run(screen: Screen, dataset: Dataset | None, job: Job) -> None:
    result, groups = job.result, job.result["groups"]
    as_of = f" as of {result['as_of']}" if result["as_of"] else ""
    model = f": {_model(job.request['model'])}" if job.request["model"] else ""
    screen.say(f"Run{as_of}{model}" + (f", in {result['currency']}" if result["currency"] else ""), "bold")
    largest = max(abs(risk["es"]) for group in groups for risk in group["risk"])

    def money(amount: float) -> str:
        return f"{amount:z,.0f}" if largest >= 1000 else f"{amount:z,.6g}"

    def name(group: dict[str, Any]) -> str:
        return " / ".join(step or "(none)" for step in group["path"]) or "Whole"

    titles = {"var": "VaR", "es": "ES", "es_contribution": "To whole's ES"}
    titles |= (
        {"stressed_var": "Stressed VaR", "stressed_es": "Stressed ES"} if result["stressed_window"] else {}
    )
    for place, whole in enumerate(groups[0]["risk"]):
        of_nav = f"; the whole's VaR is {whole['var_of_nav']:.2%} of NAV" if "var_of_nav" in whole else ""
        screen.say(f"{_level(whole)}, horizon {whole['horizon']}{of_nav}")
        rows = [[name(g), money(g["net"]), *(money(g["risk"][place][key]) for key in titles)] for g in groups]
        screen.table(["Group", "Net", *titles.values()], rows)
    if groups[0]["stress"]:
        screen.table(["Test", "The whole's gain"], [[n, money(g)] for n, g in groups[0]["stress"].items()])
    if result["positions"]:
        whole = groups[0]["risk"][0]
        ranked = sorted(result["positions"], key=lambda each: -abs(each["risk"][0]["es_contribution"]))
        screen.say(f"The largest contributions at {_level(whole)}, horizon {whole['horizon']}")
        shares = [
            [
                each["instrument"] or "cash",
                *(money(each["risk"][0][f"{n}_contribution"]) for n in ("var", "es")),
            ]
            for each in ranked[:_MOST_NAMES]
        ]
        screen.table(["Position", "To VaR", "To ES"], shares)
    screen.say("VaR and ES are losses: positive when money is lost.", "dim")


def _history(screen: Screen, history: History) -> None:
    name = " / ".join([history.label, *(step or "(none)" for step in history.group)])
    span = f", {history.dates[0]} to {history.dates[-1]}" if history.dates else ""
    screen.say(f"History of {name}: {len(history.dates)} dates{span}", "bold")
    if basel := history.basel:
        count = f"Exceptions at 99% in the last {basel['days']} days: {basel['exceptions']}"
        screen.say(f"{count}. Basel's zone is {basel['zone']}, and the multiplier {basel['multiplier']:.2f}.")
    rows = []
    for exception in history.exceptions[-_MOST_EXCEPTIONS:]:
        at = history.dates.index(exception["date"])
        risk = [each for each in history.risk if each["hit"][at] or (each["actual_hit"] or each["hit"])[at]][
            -1
        ]
        figures = risk["var"][at], history.pnl[at], history.actual_pnl[at] if history.actual_pnl else None
        money = ["" if x is None else f"{x:z,.0f}" if abs(x) >= 1000 else f"{x:z,.4g}" for x in figures]
        rows.append(
            [
                exception["date"],
                _level(risk),
                *money,
                "".join(c["instrument"] for c in exception["causes"][:1]),
            ]
        )
    if rows:
        screen.say(f"The last {len(rows)} of {len(history.exceptions)} exceptions at any level", "dim")
        screen.table(["Date", "Level", "VaR", "P&L", "Actual P&L", "Position"], rows)
    show_warnings(screen, history.warnings)


def _backtest(screen: Screen, dataset: Dataset | None, job: Job) -> None:
    result, evaluations = job.result, job.result["evaluations"]
    dates = f", {result['first_date']} to {result['last_date']}" if result["first_date"] else ""
    subject = (
        _model(job.request["model"]) + _portfolio(dataset, job) if job.kind == "backtest" else "Your own"
    )
    screen.say(result["verdict"], "bold")
    screen.say(
        f"{subject}: {result['forecasts']:,} forecasts{dates}",
    )
    rows: list[list[Cell]] = []
    for each in evaluations:
        zone, ran = (
            each["traffic_light"]["zone"],
            [t for t in each["tests"].values() if t["reject"] is not None],
        )
        hits = [
            f"{each['violations']:,}",
            f"{each['expected_violations']:,.1f}",
            f"{each['violation_rate']:.2%}",
        ]
        passed = f"{sum(not test['reject'] for test in ran)} of {len(ran)}"
        rows.append([each["side"], _level(each), *hits, Coloured(zone or "none", zone or ""), passed])
    screen.table(["Side", "Level", "Hits", "Expected", "Rate", "Zone", "Tests passed"], rows)
    for each in evaluations:
        screen.say(f"{_level(each)} {each['side']}: {each['verdict']}")
        _rejections(screen, each["tests"])
    if any(test["reject"] for test in result["joint_tests"].values()):
        screen.say("All levels together:")
        _rejections(screen, result["joint_tests"])


def _rejections(screen: Screen, tests: dict[str, Any]) -> None:
    rejected = [f"{name} (p {_p(test['exact_p_value'])})" for name, test in tests.items() if test["reject"]]
    if rejected:
        screen.say(f"Rejected by {', '.join(rejected)}.", "dim", indent=2)


def _comparison(screen: Screen, dataset: Dataset | None, job: Job) -> None:
    result = job.result
    # FZ0 judges VaR and ES together. The other losses are in the JSON and the report.
    chosen: dict[tuple[Any, ...], Any] = {}
    for ranking in sorted(result["rankings"], key=lambda ranking: ranking["loss"] != "fz0"):
        if ranking["loss"] in _LOSS_NAMES and ranking["models"]:
            chosen.setdefault((ranking["series"], ranking["side"], ranking["level"]), ranking)
    losses = {_LOSS_NAMES[ranking["loss"]] for ranking in chosen.values()}
    verdicts = [sentence for sentence in result["summary"] if any(loss in sentence for loss in losses)]
    for sentence in verdicts or result["summary"]:
        screen.say(sentence, "bold")
    for (series, side, _), ranking in chosen.items():
        where = f" on {series}" if job.request["per_column"] else _portfolio(dataset, job)
        screen.say()
        screen.say(
            f"{_level(ranking)} {side}{where}, by {_LOSS_NAMES[ranking['loss']]}: {ranking['forecasts']:,} "
            "forecasts",
        )
        rows = [
            [
                str(model["rank"]),
                model["name"],
                f"{model['mean_loss']:#.5g}",
                _p(model["mcs_p_value"]),
                {True: "yes", False: "no", None: "-"}[model["in_mcs"]],
            ]
            for model in ranking["models"]
        ]
        screen.table(["Rank", "Model", "Mean loss", "p-value", "Among the best"], rows)
        for model in ranking["left_out"]:
            screen.say(f"{model['name']} is left out: {model['reason']}", "dim")
    for backtest in result["backtests"]:
        where = f" on {backtest['series']}" if job.request["per_column"] else ""
        outcome = f"failed: {backtest['error']}" if backtest["error"] else backtest["verdict"]
        screen.say(f"{backtest['name']}{where}: {outcome}", "red" if backtest["error"] else "")


def _model(spec: dict[str, Any]) -> str:
    if spec["type"] != "univariate":
        return spec["type"]
    tail = "" if spec["tail"] == "parametric" else f" with an {spec['tail']} tail"
    return f"{spec['volatility']}:{spec['distribution']}{tail}"


def _portfolio(dataset: Dataset | None, job: Job) -> str:
    columns = dataset.columns if dataset else (job.request["data"] or {}).get("columns")
    if columns and len(columns) == 1:
        return ""
    if job.request["portfolio"]["weights"]:
        return " on the portfolio"
    return " on the equally weighted portfolio" if columns else ""


def _level(row: dict[str, Any]) -> str:
    return f"{100 * row['level']:.10g}%"


def _p(value: float | None) -> str:
    return "-" if value is None else "< 0.001" if value < 0.001 else f"{value:.3f}"


_KINDS: dict[str, Callable[[Screen, Dataset | None, Job], None]] = {
    "fit": _fit,
    "forecast": _forecast,
    "run": _run,
    "backtest": _backtest,
    "evaluation": _backtest,
    "comparison": _comparison,
}
