"""From a spec to its model type, and the stored form of a fit."""

import functools
import pkgutil
from typing import Any

from pydantic import TypeAdapter

from tailcast.errors import InputError, Location
from tailcast.models.base import Model
from tailcast.series.sample import Sample
from tailcast.specs.base import distinct_notices
from tailcast.specs.fits import FitResult
from tailcast.specs.models import ModelSpec

#: Of stored fits and results. Raise it with any change to their form, and keep reading the older ones.
FORMAT_VERSION = 2

# By name, because the types that are made of other models come back here for them.
MODEL_TYPES = {
    "univariate": "tailcast.models.one_series:OneSeries",
    "historical": "tailcast.models.historical:Historical",
    "garchdsk": "tailcast.models.garchdsk.model:GarchDsk",
    "rbekk": "tailcast.models.multivariate.rbekk:Rbekk",
    "dcc": "tailcast.models.multivariate.dcc:Dcc",
    "copula": "tailcast.models.multivariate.copula:Copula",
    "factor": "tailcast.models.multivariate.factor.model:Factor",
    "filtered": "tailcast.models.filtered.model:Filtered",
    "select": "tailcast.models.select:Select",
    "ensemble": "tailcast.models.ensemble:Ensemble",
    "auto": "tailcast.models.auto:Auto",
}
_SPEC: TypeAdapter[ModelSpec] = TypeAdapter(ModelSpec)


def parse_spec(spec: dict[str, Any]) -> ModelSpec:
    return _SPEC.validate_python(spec)


@functools.cache
def model_type(name: str) -> type[Model[Any]]:
    return pkgutil.resolve_name(MODEL_TYPES[name])


def validate(spec: ModelSpec, sample: Sample, rows: int | None = None, loc: Location = ("data",)) -> None:
    """The quick checks of a model against a sample, to be estimated on `rows` of it at a time."""
    kind, columns = model_type(spec.type), len(sample.columns)
    if kind.max_columns is not None and columns > kind.max_columns:
        raise InputError(
            "too_many_columns",
            f"A {spec.type} model takes at most {kind.max_columns} columns, not {columns}. Choose fewer with "
            "data.columns, or use a factor or one-series model.",
            ("data", "columns"),
        )
    kind.validate(spec, sample)
    rows = len(sample) if rows is None else rows
    if rows < (minimum := kind.minimum_observations(spec, columns)):
        of_columns = f" of {columns} columns" if kind.is_multivariate(spec) else ""
        raise InputError(
            "too_few_observations",
            f"This {spec.type} model needs at least {minimum} returns{of_columns} to estimate on, and has "
            f"{rows}. Give it more, or use a simpler model.",
            loc,
        )


def estimate(spec: ModelSpec, sample: Sample) -> Model[Any]:
    validate(spec, sample)
    return model_type(spec.type).estimate(spec, sample)


def summarise(model: Model[Any], sample: Sample) -> FitResult:
    """The model's summary, with the data's own warnings first."""
    summary = model.summary(sample)
    return summary.model_copy(update={"warnings": distinct_notices([*sample.warnings, *summary.warnings])})


def save(model: Model[Any]) -> dict[str, Any]:
    return {"format": FORMAT_VERSION, "spec": model.spec.model_dump(mode="json"), "state": model.state()}


def load(saved: dict[str, Any]) -> Model[Any]:
    if saved["format"] > FORMAT_VERSION:
        raise InputError(
            "format_too_new",
            f"This fit was stored in format {saved['format']} by a later release. Upgrade this service.",
            ("fit_id",),
        )
    spec = parse_spec(saved["spec"])
    return model_type(spec.type).restore(spec, saved["state"])
