"""A finished job as text for a person: what was read, the verdict, the figures and the warnings."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from tailcast.errors import quote_names
from tailcast.interface.answers import Dataset, Job
from tailcast.interface.terminal import printable

_WORDS = {"Side", "Method", "Zone", "Model", "Position", "Test", "Series", "Backtest"}
_LOSS_NAMES = {"fz0": "FZ0 loss", "tick": "tick loss"}

Cell = str | Text


def show(screen: Console, file: str, dataset: Dataset, job: Job) -> None:
    show_data(screen, file, dataset)
    screen.print()
    {"forecast": _forecast, "backtest": _backtest, "comparison": _comparison}[job.kind](screen, dataset, job)
    # The job checks the same rows again, or those of them that it uses.
    again = {warning["code"] for warning in job.result["warnings"]}
    only_at_upload = [warning for warning in dataset.warnings if warning["code"] not in again]
    show_warnings(screen, only_at_upload + job.result["warnings"])


def show_data(screen: Console, file: str, dataset: Dataset) -> None:
    dates = f", {dataset.first_date} to {dataset.last_date}" if dataset.first_date else ""
    _say(screen, f"{file}: {dataset.rows:,} {dataset.values} of {quote_names(dataset.columns)}{dates}")
    if dataset.notes:
        _say(screen, " ".join(dataset.notes), "dim", indent=2)


def show_warnings(screen: Console, warnings: list[dict[str, str]]) -> None:
    for warning in warnings:
        _say(screen, f"Warning ({warning['code']}): {warning['message']}", "yellow")


def _forecast(screen: Console, dataset: Dataset, job: Job) -> None:
    result, data = job.result, job.request["data"]
    as_of = f" as of {result['as_of']}" if result["as_of"] else ""
    _say(screen, f"Forecast{as_of}: {_model(job.request['model'])}{_portfolio(dataset, job)}", "bold")

    def loss(value: float) -> str:
        if data["unit"] == "percent":
            return f"{value:.3f}%"
        # Additive returns may be money.
        return f"{value:,.6g}" if data["return_type"] == "additive" else f"{value:.3%}"

    in_money = result["risk"][0]["var_amount"] is not None
    header = ["Horizon", "Side", "Level", "VaR", "ES", *["VaR amount", "ES amount"] * in_money, "Method"]
    rows, shares = [], []
    for risk in result["risk"]:
        where = [str(risk["horizon"]), risk["side"], _level(risk)]
        money = [f"{risk[name]:,.2f}" for name in ("var_amount", "es_amount") if in_money]
        rows.append([*where, loss(risk["var"]), loss(risk["es"]), *money, risk["method"]])
        for name, share in (risk["contributions"] or {}).items():
            shares.append([*where, name, loss(share["var"]), loss(share["es"])])
    _table(screen, header, rows)
    if shares:
        _table(screen, ["Horizon", "Side", "Level", "Position", "VaR", "ES"], shares)
    _say(screen, "VaR and ES are losses: positive when money is lost.", "dim")


def _backtest(screen: Console, dataset: Dataset, job: Job) -> None:
    result, evaluations = job.result, job.result["evaluations"]
    dates = f", {result['first_date']} to {result['last_date']}" if result["first_date"] else ""
    _say(screen, result["verdict"], "bold")
    _say(
        screen,
        f"{_model(job.request['model'])}{_portfolio(dataset, job)}: {result['forecasts']:,} forecasts{dates}",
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
        rows.append([each["side"], _level(each), *hits, Text(zone or "none", zone or ""), passed])
    _table(screen, ["Side", "Level", "Hits", "Expected", "Rate", "Zone", "Tests passed"], rows)
    for each in evaluations:
        _say(screen, f"{_level(each)} {each['side']}: {each['verdict']}")
        _rejections(screen, each["tests"])
    if any(test["reject"] for test in result["joint_tests"].values()):
        _say(screen, "All levels together:")
        _rejections(screen, result["joint_tests"])


def _rejections(screen: Console, tests: dict[str, Any]) -> None:
    rejected = [f"{name} (p {_p(test['exact_p_value'])})" for name, test in tests.items() if test["reject"]]
    if rejected:
        _say(screen, f"Rejected by {', '.join(rejected)}.", "dim", indent=2)


def _comparison(screen: Console, dataset: Dataset, job: Job) -> None:
    result = job.result
    # FZ0 judges VaR and ES together. The other losses are in the JSON and the report.
    chosen: dict[tuple[Any, ...], Any] = {}
    for ranking in sorted(result["rankings"], key=lambda ranking: ranking["loss"] != "fz0"):
        if ranking["loss"] in _LOSS_NAMES and ranking["models"]:
            chosen.setdefault((ranking["series"], ranking["side"], ranking["level"]), ranking)
    losses = {_LOSS_NAMES[ranking["loss"]] for ranking in chosen.values()}
    verdicts = [sentence for sentence in result["summary"] if any(loss in sentence for loss in losses)]
    for sentence in verdicts or result["summary"]:
        _say(screen, sentence, "bold")
    for (series, side, _), ranking in chosen.items():
        where = f" on {series}" if job.request["per_column"] else _portfolio(dataset, job)
        screen.print()
        _say(
            screen,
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
        _table(screen, ["Rank", "Model", "Mean loss", "p-value", "Among the best"], rows)
        for model in ranking["left_out"]:
            _say(screen, f"{model['name']} is left out: {model['reason']}", "dim")
    for backtest in result["backtests"]:
        where = f" on {backtest['series']}" if job.request["per_column"] else ""
        outcome = f"failed: {backtest['error']}" if backtest["error"] else backtest["verdict"]
        _say(screen, f"{backtest['name']}{where}: {outcome}", "red" if backtest["error"] else "")


def _model(spec: dict[str, Any]) -> str:
    if spec["type"] != "univariate":
        return spec["type"]
    tail = "" if spec["tail"] == "parametric" else f" with an {spec['tail']} tail"
    return f"{spec['volatility']}:{spec['distribution']}{tail}"


def _portfolio(dataset: Dataset, job: Job) -> str:
    if len(dataset.columns) == 1:
        return ""
    return (
        " on the portfolio" if job.request["portfolio"]["weights"] else " on the equally weighted portfolio"
    )


def _level(row: dict[str, Any]) -> str:
    return f"{100 * row['level']:.10g}%"


def _p(value: float | None) -> str:
    return "-" if value is None else "< 0.001" if value < 0.001 else f"{value:.3f}"


def _say(screen: Console, text: str, style: str = "", indent: int = 0) -> None:
    line = Text(printable(text), style)
    if screen.is_terminal:
        screen.print(Padding(line, (0, 0, 0, indent), expand=False))
    else:
        screen.print(Text(" " * indent) + line, soft_wrap=True)


def _table(screen: Console, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in header:
        # Folded, since a figure that is cut short is a wrong figure.
        table.add_column(name, justify="left" if name in _WORDS else "right", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    screen.print(table)
