import pytest

from tailcast.operations.registry import KINDS
from tests.service.helpers import path, post
from tests.tailcast.reports.helpers import GARCH, ODD_NAMES, inline

_LONGEST = "W" * 200
_NAMES = [*ODD_NAMES[:2], _LONGEST, ODD_NAMES[3]]
_DATA = inline(_NAMES, return_type="simple")
_DCC = {"type": "dcc", "marginal": GARCH}
_ROLLING = {"data": _DATA, "window": 300, "refit_every": 50, "levels": [0.95]}
_BODIES = {
    "fit": {"data": _DATA, "model": {"type": "factor", "factors": [_LONGEST]}},
    "forecast": {"data": _DATA, "model": _DCC, "contributions": True, "portfolio": {"value": 1e12}},
    "backtest": {**_ROLLING, "model": _DCC},
    "evaluation": {"realized": [1, -3, 2] * 9, "forecasts": [{"level": 0.9, "var": [2] * 27}]},
    "run": {
        "data": _ROLLING["data"],
        "positions": [{"instrument": name, "value": 1e6, "tags": {"desk": name}} for name in _NAMES],
        "group_by": ["desk"],
        "stress": [{"name": _NAMES[0], "shocks": {_NAMES[0]: -0.2}}],
    },
    "comparison": {
        **_ROLLING,
        "resamples": 1000,
        "models": [
            {"name": name, "model": {"type": "historical", "lookback": 50 + 50 * i}}
            for i, name in enumerate(_NAMES)
        ],
    },
}
_A4_WITHIN_MARGINS = {"width": 688, "height": 1000}
_OVERFLOWING = """() => [document.documentElement, ...document.querySelectorAll('.table, figure, .tile')]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.textContent.slice(0, 80))"""
_CUT_LABELS = """() => [...document.querySelectorAll('.plot text')].filter(label => {
    const inner = label.getBoundingClientRect(), outer = label.ownerSVGElement.getBoundingClientRect();
    return !inner.width || inner.left < outer.left - 1 || inner.right > outer.right + 1
        || inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1;
}).map(label => label.textContent)"""


@pytest.mark.parametrize("kind", KINDS)
def test_a_report_stands_alone_keeps_names_as_text_and_fits_the_paper(api, tab, kind):
    url, page = (
        f"{path(post(api, kind, {**_BODIES[kind], 'label': ODD_NAMES[0]}, wait=120))}/report",
        tab.page,
    )
    page.goto(url)
    assert page.inner_text("h1") == f"{kind.capitalize()} report: {ODD_NAMES[0]}"
    shown = page.inner_text("main")
    assert kind == "evaluation" or all(name in shown for name in _NAMES)
    assert page.locator("script, [style]").count() == 0
    assert page.locator(".plot svg").count() > 0
    assert page.evaluate("getComputedStyle(document.querySelector('#verdict')).borderLeftWidth") == "5px"
    assert page.evaluate(_OVERFLOWING) == page.evaluate(_CUT_LABELS) == []
    page.emulate_media(media="print")
    page.set_viewport_size(_A4_WITHIN_MARGINS)
    assert page.evaluate(_OVERFLOWING) == []
    assert (tab.requests, tab.faults) == ([tab.origin + url], [])


def test_a_saved_report_prints_and_still_runs_no_script(api, tab, tmp_path):
    html = api.get(f"{path(post(api, 'evaluation', _BODIES['evaluation']))}/report").text
    saved = tmp_path / "report.html"
    saved.write_text(html.replace("</main>", "<script>document.title = 'ran'</script></main>"), "utf-8")
    tab.page.goto(saved.as_uri())
    assert tab.page.title().startswith("Evaluation report")
    (fault,) = tab.faults
    assert "Content Security Policy" in fault
    assert 2 <= tab.page.pdf(format="A4").count(b"/Type /Page\n") <= 4
