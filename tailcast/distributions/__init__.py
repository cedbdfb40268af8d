"""The registry of standardised distributions."""

from pkgutil import resolve_name

from tailcast.distributions.base import Distribution

_CLASSES = (
    "normal:Normal",
    "student:Student",
    "ged:Ged",
    "skew_normal:SkewNormal",
    "skew_student:SkewStudent",
    "skew_ged:SkewGed",
    "hansen_skew_t:HansenSkewT",
    "johnson_su:JohnsonSu",
    "sgt:Sgt",
    "gh_skew_t:GhSkewT",
    "nig:Nig",
    "pearson_iv:PearsonIV",
    "noncentral_t:NoncentralT",
    "azzalini_skew_normal:AzzaliniSkewNormal",
    "azzalini_skew_t:AzzaliniSkewT",
)
DISTRIBUTIONS: dict[str, Distribution] = {
    part.name: part for part in (resolve_name(f"{__name__}.{name}")() for name in _CLASSES)
}
