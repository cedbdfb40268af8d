"""Every example in the README and the docs is run, and every link leads somewhere."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.reference import ROOT
from tests.servers import environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def run(command, folder, **more):
    variables = (
        environment() | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"} | more
    )
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]
    return done.stdout


def run_examples(examples, language, api, folder):
    script = "\n".join(examples).replace("http://127.0.0.1:8000", str(api.base_url).rstrip("/"))
    return run(
        ["bash", "-euo", "pipefail", "-c", script] if language == "bash" else [sys.executable, "-c", script],
        folder,
    )


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in ("bash", "python") if blocks(page, language)],
    ids=lambda value: getattr(value, "name", value),
)
def test_examples_run(page, language, api, tmp_path):
    run_examples(blocks(page, language), language, api, tmp_path)


def test_the_readmes_answer_is_the_real_one(api, tmp_path):
    answer = json.loads(run_examples(blocks(PAGES[0], "bash")[:1], "bash", api, tmp_path))
    shown = json.loads(blocks(PAGES[0], "json")[0])
    assert answer["status"] == shown["status"]
    assert (answer["result"]["as_of"], answer["result"]["warnings"]) == (
        shown["result"]["as_of"],
        shown["result"]["warnings"],
    )
    for row, real in zip(shown["result"]["risk"], answer["result"]["risk"], strict=True):
        for name, value in row.items():
            assert real[name] == (value if isinstance(value, str) else pytest.approx(value, rel=1e-3)), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (
                name
            )


USE_THE_ADDITIONS = """
import numpy as np
from scipy import stats
from tailcast.backtesting import evaluation, rolling
from tailcast.distributions import DISTRIBUTIONS
from tailcast.forecasting.catalogue import catalogue
from tailcast.models import registry
from tailcast.series.example import example_table
from tailcast.series.sample import Sample
from tailcast.specs.backtests import BacktestRequest

quantile = DISTRIBUTIONS["logistic"].quantile(np.empty((1, 0)), np.array([[0.01]]))
np.testing.assert_allclose(quantile, stats.logistic(scale=3**0.5 / np.pi).ppf(0.01))
sample, law = Sample.of(example_table().matrix[:, 0]), {"distribution": "logistic"}
same = {"volatility": "aparch", "fixed": {"volatility.delta": 1.0, "volatility.gamma": 0.0}}
new, old = (registry.estimate(registry.parse_spec(law | it), sample) for it in ({"volatility": "tsgarch"}, same))
np.testing.assert_allclose(new.log_likelihood, old.log_likelihood, atol=1e-3)
np.testing.assert_allclose(new.parameters()["volatility.omega"], old.parameters()["volatility.omega"], rtol=0.01)
np.testing.assert_allclose(new.summary(sample).persistence, old.summary(sample).persistence, atol=1e-4)
request = BacktestRequest(data={"dataset_id": "sample"}, model=new.spec, refit_every=500)
assert evaluation.evaluate(rolling.run(request, sample), request).evaluations[0].tests["recent_hits"].p_value > 0
assert "tsgarch" in [entry.name for entry in catalogue().volatilities]

from tailcast.local.calls import Local
from tailcast_service.app import create_app
from tailcast_store.settings import Settings

job = Local()._submit("drawdown", {"data": {"returns": [0.01, -0.02, 0.01, -0.03, 0.05]}})
np.testing.assert_allclose(job.result["depth"], 0.04)
assert "0.04" in job.report()
assert {"/v1/drawdowns", "/v1/drawdowns/{id}/report"} <= set(create_app(Settings()).openapi()["paths"])
"""

# The copy's own files are found first, and the rest of the package where its kernels are already compiled.
OVERLAY = """
import sys
from importlib.util import spec_from_file_location
from pathlib import Path

class Overlay:
    @staticmethod
    def find_spec(name, path, target=None):
        base = Path(*name.split("."))
        if (base / "__init__.py").exists():
            return spec_from_file_location(name, base / "__init__.py", submodule_search_locations=[str(ROOT / base)])
        return spec_from_file_location(name, base.with_suffix(".py")) if base.with_suffix(".py").exists() else None

sys.meta_path.insert(0, Overlay)
"""


def test_each_recipe_takes_one_new_file_and_one_registry_line(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    recipes = re.findall(r'```py title="(.*?)"\n(.*?)```\s+Add `(.*?)` to\s+`(.*?)`', page, re.DOTALL)
    assert len(recipes) == 4
    for name, source, line, registry in recipes:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(source, encoding="utf-8")
        copy = Path(shutil.copy(ROOT / registry, tmp_path / registry))
        added = re.sub(
            r"^(_CLASSES|TESTS|KINDS) = .\n",
            rf"\g<0>    {line}\n",
            copy.read_text("utf-8"),
            flags=re.MULTILINE,
        )
        copy.write_text(added, encoding="utf-8")
    script = f"import pathlib; ROOT = pathlib.Path({str(ROOT)!r})\n{OVERLAY}{USE_THE_ADDITIONS}"
    run([sys.executable, "-P", "-c", script], tmp_path, PYTHONPATH=str(ROOT))
