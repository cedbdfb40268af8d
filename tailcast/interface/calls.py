"""The calls that make a job, with the same arguments whether a server or this process runs it."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

from tailcast.interface.answers import Dataset, Job, Kind
from tailcast.interface.bodies import File, content_of, evaluation_body, with_data

#: A dataset, its id, or the API's `data` object.
Data = Dataset | str | Mapping[str, Any]
#: A type's or a volatility's name, "volatility:distribution", or the API's `model` object.
Model = str | Mapping[str, Any]
#: The API's positions; or a file or a data frame with a row for each, whose other columns become tags.
Positions = Iterable[Mapping[str, Any]] | File


class Calls(ABC):
    """Each takes the request's fields as keywords, with those of `data` among them: `returns`, `prices`,
    `dates`, `unit`, `return_type`, `missing`, `columns`, `start` and `end`."""

    @abstractmethod
    def _submit(self, kind: Kind, body: dict[str, Any]) -> Job: ...

    @abstractmethod
    def _what_if(self, run: Job | str, body: dict[str, Any]) -> dict[str, Any]: ...

    @abstractmethod
    def _read_positions(self, content: bytes, options: dict[str, Any]) -> list[dict[str, Any]]: ...

    def fit(self, data: Data | None = None, *, model: Model | None = None, **fields: Any) -> Job:
        """Estimates a model, for later forecasts."""
        return self._submit("fit", with_data(data, {**fields, "model": model}))

    def forecast(
        self,
        data: Data | None = None,
        *,
        model: Model | None = None,
        fit_id: Job | str | None = None,
        **fields: Any,
    ) -> Job:
        """VaR and ES. With `fit_id`, the data is what is new since that fit."""
        name = "data" if fit_id is None else "new_data"
        data = fields.pop(name, data)
        return self._submit("forecast", with_data(data, {**fields, "model": model, "fit_id": fit_id}, name))

    def run(
        self,
        data: Data | None = None,
        *,
        positions: Positions,
        model: Model | None = None,
        fit_id: Job | str | None = None,
        position_options: Mapping[str, Any] | None = None,
        **fields: Any,
    ) -> Job:
        """The risk of positions in money, by group. `position_options` are a file's `decimal` and `sheet`."""
        if isinstance(fields.get("group_by"), str):
            fields["group_by"] = [fields["group_by"]]
        listed = self._positions(positions, position_options)
        return self._submit(
            "run", with_data(data, {**fields, "positions": listed, "model": model, "fit_id": fit_id})
        )

    def what_if(
        self, run: Job | str, trades: Positions, *, position_options: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """A finished run's VaR and ES with these positions added, for each group that they touch."""
        return self._what_if(run, {"trades": self._positions(trades, position_options)})

    def _positions(self, positions: Any, options: Mapping[str, Any] | None) -> list[Any]:
        if hasattr(positions, "to_csv"):
            text = positions.to_csv(index=any(positions.index.names))
            return self._read_positions(text.encode(), {"decimal": "."})
        if isinstance(positions, str | bytes | os.PathLike) or hasattr(positions, "read"):
            return self._read_positions(content_of(positions), dict(options or {}))
        if isinstance(positions, Mapping):
            raise TypeError(
                'Positions are a list, such as [{"instrument": "IBM", "quantity": 100}], or a file.'
            )
        return list(positions)

    def backtest(self, data: Data | None = None, *, model: Model | None = None, **fields: Any) -> Job:
        """One model's rolling out-of-sample forecasts, with every test."""
        return self._submit("backtest", with_data(data, {**fields, "model": model}))

    def evaluate(
        self, realized: Iterable[float], forecasts: Iterable[Mapping[str, Any]], **fields: Any
    ) -> Job:
        """The same tests on your own forecasts, each `{level, side, var, es}`."""
        return self._submit("evaluation", evaluation_body(realized, forecasts, fields))

    def compare(
        self,
        data: Data | None = None,
        *,
        models: Mapping[str, Model] | Iterable[Model] | None = None,
        backtest_ids: Iterable[Job | str] | None = None,
        **fields: Any,
    ) -> Job:
        """Ranks models, given by name, on data; or finished backtests and evaluations."""
        ids = None if backtest_ids is None else list(backtest_ids)
        return self._submit("comparison", with_data(data, {**fields, "models": models, "backtest_ids": ids}))
