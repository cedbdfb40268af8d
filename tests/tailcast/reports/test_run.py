import pytest

from tests.tailcast.books.helpers import FIRM, by_path, prices, run
from tests.tailcast.reports.helpers import ODD_NAMES, Page


def amount(text):
    return float(text.replace(",", "").replace("−", "-"))


def test_the_page_shows_the_results_own_figures():
    tests = [
        {"name": "spring", "start": "2020-03-02", "end": "2020-04-01"},
        {"name": "up", "shocks": {"UST": 1}},
    ]
    job = run(group_by=["desk", "book"], horizons=[1, 10], stress=tests, stressed=True, contributions=True)
    page, result, groups = Page(job.report()), job.result, by_path(job.result)
    whole = groups[()]["risk"][1]
    assert f"1% chance of losing more than {whole['var']:,.0f} over the next day" in page.verdict
    tree = page.tables("Risk by group")[0]
    assert [row["Group"] for row in tree][:3] == ["Whole", "equities", "pairs"]
    for row, group in zip(tree, result["groups"], strict=True):
        shown = [amount(row[name]) for name in ("Net", "VaR", "ES", "Contribution")]
        risk = group["risk"][1]
        assert shown == pytest.approx(
            [group["net"], risk["var"], risk["es"], risk["es_contribution"]], abs=0.5
        )
    desks = sum(group["risk"][1]["es"] for path, group in groups.items() if len(path) == 1)
    assert tree[0]["Diversification"] == f"{1 - whole['es'] / desks:.0%}"
    adding, hedging = page.tables("Contributors and hedges")
    shares = {row["Instrument"]: amount(row["To ES"]) for row in adding + hedging}
    ibm = sum(
        each["risk"][1]["es_contribution"] for each in result["positions"] if each["instrument"] == "IBM"
    )
    assert shares["IBM"] == pytest.approx(ibm, abs=0.5)
    assert sum(shares.values()) == pytest.approx(whole["es"], abs=5)
    assert all(amount(row["To ES"]) <= 0 for row in hedging)
    gains = {row["Test"]: amount(row["The whole's gain"]) for row in page.tables("Stress tests")[0]}
    assert gains == pytest.approx(groups[()]["stress"], abs=0.5)
    worst = [each["date"] for each in result["worst_scenarios"][:10]]
    assert [row["Scenario"] for row in page.tables("Scenarios")[0]] == worst
    assert len(page.figures("Scenarios")) == 2
    assert result["stressed_window"]["start"] in page.text


def test_users_names_stay_text_and_a_large_tree_is_cut():
    frame = prices()[["IBM", "GE", "XOM", "SAP"]].set_axis(ODD_NAMES, axis=1)
    held = [
        {"instrument": name, "value": 1.0 + book, "tags": {"desk": name, "book": f"{name}{book}"}}
        for name in ODD_NAMES
        for book in range(40)
    ]
    tests = [{"name": name, "shocks": {name: -0.1}} for name in ODD_NAMES]
    page = Page(run(held, frame, group_by=["desk", "book"], stress=tests, currency=ODD_NAMES[0]).report())
    assert not list(page.root.iter("script"))
    assert set(ODD_NAMES) <= {row["Group"] for row in page.tables("Risk by group")[0]}
    assert "120 of 165 groups" in page.text


@pytest.mark.parametrize("positions", [[], FIRM[-1:]], ids=["empty", "cash"])
def test_a_book_without_risk_has_a_page(positions):
    assert "carry no risk" in Page(run(positions, model="dcc", stressed=True).report()).verdict
