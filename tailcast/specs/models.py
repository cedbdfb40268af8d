"""The spec of each model type."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, Union

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from tailcast.distributions import DISTRIBUTIONS
from tailcast.specs.base import Name, Spec, distinct, field
from tailcast.volatility import VOLATILITIES
from tailcast.volatility.long_memory import LongMemory
from tailcast.volatility.realized_garch import RealizedGarch

#: A volatility with an estimator of its own, so not among those of the likelihood.
TWO_SPEED = "two_speed"

if TYPE_CHECKING:
    DistributionName = str
    VolatilityName = str
else:
    DistributionName = Literal[tuple(DISTRIBUTIONS)]
    VolatilityName = Literal[(*VOLATILITIES, TWO_SPEED)]

Correlation = Literal["dcc", "cdcc", "constant"]
Regressors = Annotated[list[Name], Field(max_length=20), AfterValidator(distinct)]
Score = Literal["csl", "cl", "pwl", "log"]


def _type(name: str, **default: str) -> Any:
    return field("The model type.", name, **default)


class _WithMean(Spec):
    mean: Literal["constant", "zero", "ar"] = field("The conditional mean.", "constant", "constant")
    ar_order: int = field("Lags of an `ar` mean.", 1, 1, ge=1, le=30)
    fixed: dict[Name, float] = field(
        "Parameters held at a value, in the data's unit, by name.", {"volatility.beta": 0.9}, {}
    )

    @model_validator(mode="after")
    def _order_needs_ar(self) -> Self:
        if self.ar_order != 1 and self.mean in ("constant", "zero"):
            raise ValueError('ar_order has no effect on this mean; send "mean": "ar" or leave it out')
        return self


class UnivariateSpec(_WithMean):
    """A mean, a volatility and a distribution for one series, estimated jointly."""

    type: Literal["univariate"] = _type("univariate", default="univariate")
    mean: Literal["constant", "zero", "ar", "arma"] = field("The conditional mean.", "constant", "constant")  # type: ignore[assignment]
    ar_order: int = field("Lagged returns in an `ar` or `arma` mean; 0 in `arma` only.", 1, 1, ge=0, le=30)
    ma_order: int = field("Lagged residuals in an `arma` mean.", 1, 1, ge=1, le=10)
    in_mean: Literal["none", "volatility", "variance"] = field(
        "Add a multiple of σ or of σ² to the mean: GARCH-in-mean.", "none", "none"
    )
    mean_regressors: Regressors = field(
        "Columns whose value in one row enters the next row's mean. By default they carry no weight.",
        ["VIX"],
        [],
    )
    volatility: VolatilityName = field("The volatility recursion.", "gjr", "gjr")
    variance_regressors: Regressors = field(
        "Columns whose value in one row enters the next row's omega. By default they carry no weight.",
        ["VIX"],
        [],
    )
    distribution: DistributionName = field("The law of the shocks.", "skew_student", "skew_student")
    variance_targeting: bool = field("Set omega so that the long-run level is the sample's.", False, False)
    tail: Literal["parametric", "empirical", "evt"] = field(
        "Take risk from the fitted distribution, from the residuals themselves (filtered historical "
        "simulation), or from generalised Pareto tails fitted to them.",
        "parametric",
        "parametric",
    )
    estimator: Literal["likelihood", "fast"] = field(
        "`fast` is Krause and Paolella's method, for `noncentral_t` with `aparch` or `garch`.",
        "likelihood",
        "likelihood",
    )

    @model_validator(mode="after")
    def _fast_has_its_model(self) -> Self:
        suits = self.distribution == "noncentral_t" and self.volatility in ("aparch", "garch")
        if self.estimator == "fast" and not (
            suits and self.mean in ("constant", "zero") and not self._extras()
        ):
            raise ValueError(
                "the fast estimator needs distribution noncentral_t, volatility aparch or garch, and a "
                "constant or zero mean, with no in_mean and no regressors; send those, or estimator likelihood"
            )
        return self

    def _extras(self) -> list[str]:
        return [
            name
            for name in ("in_mean", "mean_regressors", "variance_regressors")
            if getattr(self, name) not in ("none", [])
        ]

    @model_validator(mode="after")
    def _terms_go_together(self) -> Self:
        extras = self._extras()
        if self.mean != "arma" and self.ma_order != 1:
            raise ValueError('ma_order has no effect on this mean; send "mean": "arma" or leave it out')
        if self.mean == "ar" and self.ar_order == 0:
            raise ValueError('an ar mean needs an ar_order of 1 or more; for none, send "mean": "constant"')
        if self.mean == "zero" and (wrong := [name for name in extras if name != "variance_regressors"]):
            raise ValueError(
                f'a zero mean takes no {wrong[0]}; send "mean": "constant", and fix mean.mu at 0'
            )
        if self.volatility == TWO_SPEED:
            if extras or self.variance_targeting or self.mean not in ("constant", "zero"):
                raise ValueError(
                    "volatility two_speed takes a constant or zero mean, and no regressors, in_mean or "
                    "variance_targeting; leave those out, or send another volatility"
                )
            return self
        volatility = VOLATILITIES[self.volatility]
        if isinstance(volatility, RealizedGarch) and self.variance_targeting:
            raise ValueError("volatility realized_garch takes no variance_targeting; leave it out")
        if isinstance(volatility, LongMemory | RealizedGarch) and (
            wrong := [name for name in extras if name != "mean_regressors"]
        ):
            raise ValueError(
                f"volatility {self.volatility} takes no {wrong[0]}; send another, such as garch or gjr"
            )
        if self.variance_regressors and not volatility.parameters[0].has_unit:
            raise ValueError(
                f"volatility {self.volatility} has no omega for variance_regressors to move; send igarch"
            )
        return self


class HistoricalSpec(Spec):
    """Historical simulation: the last returns are the forecast."""

    type: Literal["historical"] = _type("historical")
    lookback: int = field("How many of the latest returns to use.", 250, 250, ge=10, le=10_000_000)
    horizon_method: Literal["resampled", "overlapping", "square_root"] = field(
        "Over h periods: draw each period anew from the window, replay each run of h periods in it, or "
        "multiply one period by √h.",
        "overlapping",
        "resampled",
    )
    quantile: Literal["rank", "excel", "n_plus_one"] = field(
        "VaR among n outcomes, with p = 1 − level: the ⌈np⌉-th worst; or interpolated at 1 + (n − 1)p, as "
        "Excel's PERCENTILE.INC; or at (n + 1)p, as its PERCENTILE.EXC.",
        "excel",
        "rank",
    )


class GarchDskSpec(_WithMean):
    """Grigoletto and Lisi's GARCH with Pearson IV errors and dynamic skewness and kurtosis."""

    type: Literal["garchdsk"] = _type("garchdsk")
    dynamics: Literal["skewness", "none", "both"] = field(
        "Which shape parameters move over time.", "skewness", "skewness"
    )
    shape_window: int = field("Residuals in the local skewness and kurtosis.", 10, 10, ge=3, le=250)
    variance_window: int = field("Residuals in the local variance.", 1, 1, ge=1, le=250)


def _suits_a_marginal(spec: UnivariateSpec) -> UnivariateSpec:
    if spec.volatility in (TWO_SPEED, RealizedGarch.name):
        raise ValueError(f"volatility {spec.volatility} is for one series alone; send another, such as gjr")
    return spec


class RbekkSpec(Spec):
    """Scalar rotated BEKK with covariance targeting, estimated in one step."""

    type: Literal["rbekk"] = _type("rbekk")
    mean: Literal["zero", "constant"] = field("The mean of each asset.", "zero", "zero")
    distribution: Literal["student", "normal", "ged", "skew_normal", "skew_student", "skew_ged"] = field(
        "The joint law of the shocks; the skewed ones have one skewness for each asset.", "student", "student"
    )


class DccSpec(Spec):
    """A univariate model for each asset, then dynamic conditional correlation."""

    type: Literal["dcc"] = _type("dcc")
    marginal: Annotated[UnivariateSpec, AfterValidator(_suits_a_marginal)] = field(
        "Each asset's model. Its distribution serves the first step only.", {"volatility": "garch"}, {}
    )
    correlation: Literal[Correlation, "adcc"] = field(
        "The correlation recursion. Under adcc, joint falls raise correlations more than joint rises do.",
        "dcc",
        "dcc",
    )
    distribution: Literal["student", "normal", "azzalini_skew_normal", "azzalini_skew_t"] = field(
        "The joint law of the shocks.", "student", "student"
    )


class CopulaSpec(Spec):
    """A univariate model for each asset, joined by a copula."""

    type: Literal["copula"] = _type("copula")
    marginal: Annotated[UnivariateSpec, AfterValidator(_suits_a_marginal)] = field(
        "Each asset's model.", {"volatility": "ngarch"}, {}
    )
    copula: Literal["student", "normal", "skew_student"] = field("The copula.", "student", "student")
    correlation: Correlation = field("The correlation recursion.", "cdcc", "cdcc")


def _tagged(*specs: type[Spec], default: str) -> Any:
    """A union told apart by `type`, which may be left out."""
    tags = [spec.model_fields["type"].examples[0] for spec in specs]  # type: ignore[index]

    def tag(value: Any) -> str:
        return f"<{value.get('type', default) if isinstance(value, dict) else getattr(value, 'type', None)}>"

    members = tuple(Annotated[spec, Tag(f"<{name}>")] for spec, name in zip(specs, tags, strict=True))
    message = f"send a model as an object whose type is one of {', '.join(tags)}"
    return Annotated[
        Union[members],  # noqa: UP007
        Discriminator(tag, custom_error_type="unknown_model", custom_error_message=message),
    ]


if TYPE_CHECKING:
    FactorModelSpec = CopulaSpec | DccSpec
else:
    FactorModelSpec = _tagged(CopulaSpec, DccSpec, default="univariate")


class FactorSpec(Spec):
    """Stocks regressed on factors that follow a joint model, with resampled residuals."""

    type: Literal["factor"] = _type("factor")
    factors: Annotated[list[Name], AfterValidator(distinct)] = field(
        "The columns that are factors. By default they carry no weight.", ["EQUITY", "BOND"], min_length=1
    )
    risk_free: Name | None = field("The column with the risk-free return.", "RF", None)
    factor_model: FactorModelSpec = field("The factors' model.", {"type": "copula"}, {"type": "copula"})
    residuals: Literal["resampled", "filtered"] = field(
        "Past rows of the stocks' residuals as they were, or at each one's current volatility and loadings.",
        "filtered",
        "resampled",
    )


class FilteredSpec(Spec):
    """Historical simulation, rescaled to today's volatility of each column and of their common factors."""

    type: Literal["filtered"] = _type("filtered")
    lookback: int = field(
        "How many of the latest returns to use, or all if there are fewer.", 1000, 1000, ge=100, le=10_000_000
    )
    mean: Literal["constant", "zero"] = field(
        "`constant` replays the shocks with their mean. `zero` centres them, which leaves no drift.",
        "zero",
        "constant",
    )


_TWO_MODELS = [{"distribution": "normal"}, {"distribution": "student"}]


class SelectSpec(Spec):
    """At each forecast, the candidate with the best mean score over the estimation window."""

    type: Literal["select"] = _type("select")
    candidates: list["ModelSpec"] = field("Models with a density.", _TWO_MODELS, min_length=2)
    score: Score = field("Censored, conditional, penalised or plain likelihood.", "csl", "csl")
    quantile: float = field("The score's region lies below this empirical quantile.", 0.05, 0.05, gt=0, lt=1)


class EnsembleSpec(Spec):
    """The weighted average of its members' quantile functions, and so of their VaR and ES."""

    type: Literal["ensemble"] = _type("ensemble")
    members: list["ModelSpec"] = field("The models to average.", _TWO_MODELS, min_length=1)
    weights: list[Annotated[float, Field(gt=0, le=1e15)]] | None = field(
        "One for each member; they are scaled to sum to 1. Default: equal.", [0.5, 0.5], None
    )

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.members):
            raise ValueError(f"there are {len(self.members)} members; send one weight for each")
        return self


class AutoSpec(Spec):
    """The best all-round forecaster that we have. It alone may improve between releases."""

    type: Literal["auto"] = _type("auto")


SPECS: tuple[type[Spec], ...] = (
    UnivariateSpec,
    HistoricalSpec,
    GarchDskSpec,
    RbekkSpec,
    DccSpec,
    CopulaSpec,
    FactorSpec,
    FilteredSpec,
    SelectSpec,
    EnsembleSpec,
    AutoSpec,
)
if TYPE_CHECKING:
    ModelSpec = Any
else:
    ModelSpec = _tagged(*SPECS, default="univariate")
SelectSpec.model_rebuild()
EnsembleSpec.model_rebuild()


def nested_models(spec: ModelSpec) -> list[ModelSpec]:
    """The models that this one is directly made of."""
    listed = [*getattr(spec, "members", ()), *getattr(spec, "candidates", ())]
    return listed + [getattr(spec, name) for name in ("marginal", "factor_model") if hasattr(spec, name)]
