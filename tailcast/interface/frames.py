"""Results as data frames."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas

Json = Mapping[str, Any]
Rows = Iterator[dict[str, Any]]
#: The apostrophe that a server's CSV puts before a name such as @ES.
_FORMULA_GUARD = re.compile(r"((?:^|[,;])\s*)'(?=[=+@-])")


def parameters(fit: Json, suffix: str = "") -> Rows:
    """Those of a column's own model or of a member follow, as `name:COLUMN` and `name:member 0`."""
    for name, estimate in fit["parameters"].items():
        yield {"parameter": name + suffix, **estimate}
    members = {f"member {position}": member for position, member in enumerate(fit["members"] or ())}
    for name, part in (*(fit["marginals"] or {}).items(), *members.items()):
        yield from parameters(part, f"{suffix}:{name}")


def _risk(forecast: Json) -> Rows:
    for risk in forecast["risk"]:
        yield _pick(risk, "horizon", "side", "level") | _figures(risk, "contributions")


def _contributions(forecast: Json) -> Rows:
    for risk in forecast["risk"]:
        for name, share in (risk["contributions"] or {}).items():
            yield {**_pick(risk, "horizon", "side", "level"), "position": name, **share}


def _evaluations(backtest: Json) -> Rows:
    for each in backtest["evaluations"]:
        more = _pick(each["traffic_light"], "zone") | _pick(each["losses"], "tick", "fz0")
        yield _pick(each, "side", "level") | _figures(each) | more


def _tests(backtest: Json) -> Rows:
    joint: Json = {"side": None, "level": None, "tests": backtest["joint_tests"]}
    for each in (*backtest["evaluations"], joint):
        for name, test in each["tests"].items():
            yield {**_pick(each, "side", "level"), "test": name, **test}


def _rankings(comparison: Json) -> Rows:
    for ranking in comparison["rankings"]:
        for model in ranking["models"]:
            yield _pick(ranking, "series", "side", "level", "loss") | model


#: For each kind, the tables within its result. The first is the main one.
TABLES: dict[str, dict[str, Callable[[Json], Rows]]] = {
    "fit": {"parameters": parameters},
    "forecast": {"risk": _risk, "contributions": _contributions},
    "backtest": {"evaluations": _evaluations, "tests": _tests},
    "evaluation": {"evaluations": _evaluations, "tests": _tests},
    "comparison": {"rankings": _rankings},
    "run": {},
}
#: And those that are worked out on demand, as the API gives them under /v1/KINDs/{id}/.
EXTRACTS = {
    "fit": ["series"],
    "backtest": ["series"],
    "evaluation": ["series"],
    "run": ["groups", "positions", "scenarios"],
}


def of_job(kind: str, result: Json, name: str | None, extract: Callable[[str], str]) -> "pandas.DataFrame":
    tables, extracts = TABLES.get(kind, {}), EXTRACTS.get(kind, [])
    names = [*tables, *extracts]
    name = name or next(iter(names), None)
    if name not in names:
        raise ValueError(f"A {kind} has no table {name!r}. It has {', '.join(map(repr, names)) or 'none'}.")
    pandas = _pandas()
    if name in tables:
        return pandas.DataFrame(list(tables[name](result)))
    titles, *rows = csv.reader(io.StringIO(extract(name).removeprefix("\ufeff"), newline=""))
    frame = pandas.DataFrame(
        {title: _typed(title, [row[index] for row in rows]) for index, title in enumerate(titles)}
    )
    return _dated(frame, frame.pop("date").tolist()) if name == "series" and "date" in frame else frame


def _typed(title: str, cells: list[str]) -> list[Any]:
    """Not by `read_csv`, which in some releases of pandas loses a number's last digit."""
    if title == "instrument" or title.startswith("tag:"):  # A name such as 0700 is no number.
        return [_FORMULA_GUARD.sub(r"\1", cell) or None for cell in cells]
    with suppress(ValueError):
        return [int(cell) for cell in cells]
    with suppress(ValueError):
        return [float(cell or "nan") for cell in cells]
    return [cell or None for cell in cells]


def of_dataset(values: Json) -> "pandas.DataFrame":
    frame = _pandas().DataFrame(values["columns"], dtype=float)
    return _dated(frame, values["dates"]) if values["dates"] else frame


def of_history(history: Json) -> "pandas.DataFrame":
    pandas = _pandas()
    columns = {name: (history[name], "float64") for name in ("pnl", "actual_pnl")}
    for risk in history["risk"]:
        for name in ("var", "es", "hit", "actual_hit"):
            columns[f"{name}_{risk['level']}"] = risk[name], "boolean" if "hit" in name else "float64"
    frame = pandas.DataFrame(
        {
            name: pandas.Series(values, dtype=kind)
            for name, (values, kind) in columns.items()
            if values is not None
        }
    )
    return _dated(frame, history["dates"]) if history["dates"] else frame


def _dated(frame: "pandas.DataFrame", dates: list[str]) -> "pandas.DataFrame":
    """Months stay months, so that the frame can be sent back as the same data."""
    pandas, monthly = _pandas(), len(dates[0]) == len("2024-01")
    index = pandas.PeriodIndex(dates, freq="M") if monthly else pandas.to_datetime(dates, format="ISO8601")
    return frame.set_axis(index.rename("date"))


def _pandas() -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError(
            "to_frame() needs pandas: pip install pandas. `result` has the same figures."
        ) from error
    return pandas


def _pick(row: Json, *names: str) -> dict[str, Any]:
    return {name: row[name] for name in names}


def _figures(row: Json, *left_out: str) -> dict[str, Any]:
    return {
        name: value
        for name, value in row.items()
        if name not in left_out and not isinstance(value, dict | list)
    }
