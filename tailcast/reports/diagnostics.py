"""The tests of a fit's residuals, as questions and answers."""

from collections.abc import Iterator

from tailcast.models.diagnostics import BEARING_ON_RISK
from tailcast.reports.blocks import Bar, Cell, Row, Section, Table
from tailcast.reports.words import decimals, exact_share, p_value, some
from tailcast.specs.fits import Diagnostic, FitResult

#: As in a fit's `failed_diagnostics` warning.
SIGNIFICANCE = 0.01
CHECKS = {
    "ljung_box": "Are the residuals free of autocorrelation?",
    "ljung_box_squared": "Has the model caught the clustering of volatility?",
    "arch_lm": "Is a residual's size unrelated to the last few?",
    "sign_bias": "Do rises and falls move volatility as modelled?",
    "kolmogorov_smirnov": "Does the distribution fit?",
}
_DESCRIPTIONS = {
    "jarque_bera": "Are the residuals normal?",
    "bai_ng_returns": "Are the returns symmetric?",
    "bai_ng_residuals": "Are the residuals symmetric?",
}


def diagnosed(fit: FitResult, name: str = "") -> Iterator[tuple[str, FitResult]]:
    """The fit itself, or those of its members and columns that have diagnostics, with their names."""
    if fit.diagnostics:
        yield name, fit
    for index, member in enumerate(fit.members or ()):
        yield from diagnosed(member, f"{name}.{index}" if name else f"member {index}")
    for column, marginal in (fit.marginals or {}).items():
        yield from diagnosed(marginal, f"{column} in {name}" if name else column)


def rejects(test: Diagnostic) -> bool | None:
    return None if test.p_value is None else test.p_value < SIGNIFICANCE


def diagnostics_section(fit: FitResult) -> Section:
    parts = list(diagnosed(fit))
    tables = _own_tables(fit) if fit.diagnostics else [_tally(parts)] if parts else []
    return Section(
        "Diagnostics",
        tables,
        "A residual is a return less its forecast mean, over its forecast volatility. A check fails at a "
        f"p-value below {exact_share(SIGNIFICANCE)}. Those marked ★ bear on risk; the others seldom move VaR much.",
    )


def _marked(name: str) -> str:
    return name + " ★" * (name in BEARING_ON_RISK)


def _own_tables(fit: FitResult) -> list[Table]:
    def rows(questions: dict[str, str], yes: Cell, no: Cell) -> list[Row]:
        return [
            [
                Cell(questions[name], note=_marked(name)),
                decimals(test.statistic, 3),
                p_value(test.p_value),
                {False: yes, True: no, None: Cell("Not run", "muted", test.reason or "")}[rejects(test)],
            ]
            for name, test in fit.diagnostics.items()
            if name in questions
        ]

    header = ["Statistic", "p-value", "Answer"]
    return [
        Table(
            ["Checks of the model", *header],
            rows(CHECKS, Cell("Passes", "good"), Cell("Fails", "bad")),
            "lrrc",
        ),
        Table(
            ["About the data", *header],
            rows(_DESCRIPTIONS, Cell("Possibly"), Cell("No")),
            "lrrc",
            notes=["A no here is no fault in a model whose distribution is skewed and has heavy tails."],
        ),
    ]


def _tally(parts: list[tuple[str, FitResult]]) -> Table:
    rows: list[Row] = []
    for check, question in CHECKS.items():
        answers = [(name, rejects(fit.diagnostics.get(check, Diagnostic()))) for name, fit in parts]
        ran, failed = sum(no is not None for _, no in answers), [name for name, no in answers if no]
        passed = Cell(f"{ran - len(failed):,} of {ran:,}", "bad" if failed else "good" if ran else "muted")
        bar = Bar(0, 1 - len(failed) / ran if ran else 0)
        rows.append([Cell(question, note=_marked(check)), passed, bar, some(failed, 4) if failed else "None"])
    return Table(["Checks of each part", "Pass", "", "Which fail"], rows, "lcll")
