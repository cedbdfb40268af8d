"""A fit's parameters, and those of the members and columns that it is made of."""

from tailcast.reports.blocks import Block, Cell, Row, Section, Table, batches
from tailcast.reports.facts import name_model
from tailcast.reports.words import ABSENT, Footnotes, Scale, decimals, number, share, shortened
from tailcast.specs.fits import Estimate, FitResult

_MOST_PARAMETERS = 60
_MOST_MEMBERS, _MOST_DETAILED = 40, 6
_MOST_COLUMNS = 40
_MOST_ACROSS, _ACROSS = 16, 8


def estimates_section(fit: FitResult, scale: Scale, selected: int | None = None) -> Section:
    blocks: list[Block] = [*_parameters(fit), *_members(fit, selected), *_marginals(fit)]
    return Section("Parameters", blocks, f"They refer to {scale.stored}.")


def _parameters(fit: FitResult, title: str = "") -> list[Table]:
    shown, remarks = list(fit.parameters.items())[:_MOST_PARAMETERS], Footnotes()
    rows: list[Row] = [
        [
            name,
            number(each.value),
            number(each.std_error, 3),
            number(each.robust_std_error, 3),
            _remark(each, remarks),
        ]
        for name, each in shown
    ]
    header = ["Parameter", "Estimate", "Standard error", "Robust error", "Remark"]
    notes = remarks.lines() + shortened(len(shown), len(fit.parameters), "parameters")
    if fit.log_likelihood is not None:
        figures = {"Log-likelihood": fit.log_likelihood, "AIC": fit.aic, "BIC": fit.bic}
        notes.append("; ".join(f"{name} {decimals(value)}" for name, value in figures.items()) + ".")
    return [Table(header, rows, "lrrrl", title, notes, dense=bool(title))] if rows else []


def _remark(estimate: Estimate, remarks: Footnotes) -> Cell:
    if estimate.at_bound:
        return Cell("On a bound", "caution")
    return Cell("Not searched for" if estimate.fixed else remarks.mark(estimate.reason), "muted")


def _members(fit: FitResult, selected: int | None) -> list[Table]:
    # A factor model's one member only repeats its parameters.
    members = [] if fit.marginals else (fit.members or [])
    rows: list[Row] = [
        [
            str(index),
            Cell(name_model(member.model), note="Chosen for this forecast" * (index == selected)),
            share(fit.member_weights[index]) if fit.member_weights else ABSENT,
            decimals(member.log_likelihood),
            decimals(member.bic),
            decimals(member.persistence, 4),
        ]
        for index, member in enumerate(members)
        if index < _MOST_MEMBERS or index == selected
    ]
    if not rows:
        return []
    header = ["Member", "Model", "Weight", "Log-likelihood", "BIC", "Persistence"]
    detailed = [selected] if selected is not None else range(min(len(members), _MOST_DETAILED))
    notes = shortened(len(rows), len(members), "members")
    if len(detailed) < len(members):
        notes.append("The API gives the parameters that are not shown below.")
    tables = [Table(header, rows, "llrrrr", notes=notes)]
    for index in detailed:
        tables += _parameters(members[index], f"Member {index}: {name_model(members[index].model)}")
    return tables


def _marginals(fit: FitResult) -> list[Table]:
    """A table for each set of parameters: a factor model's factors and stocks have different ones."""
    groups: dict[tuple[str, ...], list[tuple[str, FitResult]]] = {}
    for column, marginal in (fit.marginals or {}).items():
        groups.setdefault(tuple(marginal.parameters), []).append((column, marginal))
    tables = []
    for names, columns in groups.items():
        notes = shortened(_MOST_COLUMNS, len(columns), "columns") + shortened(
            _MOST_ACROSS, len(names), "parameters"
        )
        for batch in batches(names[:_MOST_ACROSS], _ACROSS):
            rows: list[Row] = [
                [column, *(_with_error(marginal.parameters[name]) for name in batch)]
                for column, marginal in columns[:_MOST_COLUMNS]
            ]
            header = [
                "Column",
                *(name.replace(".", " ", 1 + name.startswith("regression.")) for name in batch),
            ]
            title = "Each column's own estimates, with robust standard errors beneath"
            tables.append(Table(header, rows, "l" + "r" * len(batch), title, notes, dense=True))
    return tables


def _with_error(estimate: Estimate) -> Cell:
    error = "on a bound" if estimate.at_bound else number(estimate.robust_std_error, 2)
    return Cell(number(estimate.value), note="" if estimate.fixed else error)
