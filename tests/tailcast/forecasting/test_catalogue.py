from dataclasses import replace

import pytest

from tailcast.forecasting.catalogue import catalogue
from tailcast.models import registry
from tests.reference import ROOT
from tests.tailcast import plain


@pytest.mark.parametrize("entry", catalogue().volatilities, ids=lambda entry: entry.name)
def test_the_catalogue_lists_the_names_and_ranges_that_fits_report(entry):
    returns = plain.simulated(500)
    sample = replace(plain.sample_of(returns), measures={"realized_variance": 0.5 + returns**2})
    spec = registry.parse_spec({"mean": "zero", "volatility": entry.name, "distribution": "normal"})
    fitted = registry.estimate(spec, sample).parameters()
    assert list(fitted) == [parameter.name for parameter in entry.parameters]
    for parameter in entry.parameters:
        assert parameter.lower is None or parameter.lower <= fitted[parameter.name] <= parameter.upper


def test_the_docs_give_each_volatilitys_formula():
    page = (ROOT / "docs" / "models.md").read_text(encoding="utf-8").replace("\\|", "|")
    assert [entry.name for entry in catalogue().volatilities if entry.description not in page] == []
