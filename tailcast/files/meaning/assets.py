"""Several columns become a portfolio only if each shows itself to be an asset. Any doubt is asked about."""

import numpy as np

from tailcast.errors import quote_names
from tailcast.files.context import Context, refusal, shown
from tailcast.files.meaning import evidence
from tailcast.files.meaning.evidence import Finding
from tailcast.numerics.arrays import Floats
from tailcast.specs.data import Values

#: The latest rows show enough, and keep a long table quick.
_ROWS = 250
_CHANCE_ROWS = 40
_HIGHEST_RATE = 30.0
#: Relations between pairs are looked for up to this width.
_MOST_PAIRED = 40
#: With so many plain assets, and so few other columns, it is a table of tickers, pegs and penny stocks included.
_WIDE, _ODD_SHARE = 8, 0.25


def choose_assets(
    matrix: Floats, names: list[str], values: Values, headed: list[bool], context: Context
) -> list[int]:
    """The positions to keep. `headed` says which columns a header calls a price or a return."""
    # Within these bounds no square or ratio overflows.
    matrix = matrix[-_ROWS:].clip(-1e60, 1e60)
    matrix[np.abs(matrix) < 1e-60] = 0.0
    if len(matrix) < evidence.LEAST_ROWS:
        return list(range(len(names)))
    marks = [at for at, column in enumerate(matrix.T) if evidence.is_row_mark(column)]
    live = [at for at in range(len(names)) if at not in marks] or marks
    alone = (evidence.price_findings if values == "prices" else evidence.return_findings)(matrix[:, live])
    found = {at: it for at, it in zip(live, alone, strict=True) if it and not headed[at]}
    are_rates = values == "prices" and context.options.return_type == "additive"
    if are_rates:  # Near 0, a rate may jump or stand still.
        found = {
            at: it
            for at, it in found.items()
            if it.is_sure or np.nanmax(np.abs(matrix[:, at])) > _HIGHEST_RATE
        }
    vouched = _relate(matrix, names, live, values, found, context)
    plain = [at for at in live if at not in found]
    doubtful = [at for at in live if at in found and not found[at].is_sure]
    is_wide = len(plain) >= _WIDE and len(found) <= _ODD_SHARE * len(live)
    if is_wide:
        if odd := [at for at in doubtful if not found[at].is_still]:
            advice = "It was kept: if it is no asset, leave it out with columns=NAME."
            context.warn("doubtful_column", f"{_reasons(names, found, odd)}. {advice}")
        plain = sorted(plain + doubtful)
    elif not plain or (found and not vouched.issuperset(plain) and len(plain + doubtful) > 1):
        raise _ask(names, sorted(plain + doubtful) or live, _reasons(names, found, [*doubtful, *found]))
    elif len(plain) > 1:
        pairs = evidence.twins(
            matrix[:, plain[:_MOST_PAIRED]], are_prices=values == "prices", are_rates=are_rates
        )
        if len(plain) < _WIDE and (pair := next(pairs, None)):
            raise _ask(names, plain, " and ".join(shown(names[plain[at]]) for at in pair) + " move as one")
    if left_out := [at for at in live if at not in plain]:
        told = f"Told by their values: {_reasons(names, found, left_out)}."
        context.note(told)
        if len(plain) > 1:
            context.warn("column_left_out", f"{told} To keep such a column, set columns=*.")
    return plain


def _relate(
    matrix: Floats,
    names: list[str],
    live: list[int],
    values: Values,
    found: dict[int, Finding],
    context: Context,
) -> set[int]:
    """Adds to `found` what the columns show of one another. Gives those that others show to be the series."""
    vouched: set[int] = set()
    made = list(evidence.derivations(matrix[:, live])) if len(live) <= _MOST_PAIRED else []
    sources = {live[each.source] for each in made}
    for each in made:
        column, source = live[each.column], live[each.source]
        if values == "returns":
            found[source] = Finding("is a price", True)
        if values == "returns" and each.how in ("decimal", "percent"):
            vouched.add(column)
            if each.how == "percent" and context.options.unit is None:
                context.note(f"{shown(names[column])} is the change of {shown(names[source])} in percent.")
                context.options = context.options.model_copy(update={"unit": "percent"})
        else:
            noun = "last value" if each.how == "lag" else "change"
            found[column] = Finding(f"is the {noun} of {shown(names[source])}", True)
            vouched.add(source)
    if values == "returns":
        # Two returns of one price are not two assets.
        once = len({each.source for each in made if live[each.column] in vouched}) == len(
            vouched - found.keys()
        )
        return vouched if once else set()
    rest = [at for at in live if at not in found]
    bars = list(evidence.bars(matrix[:, rest])) if len(rest) > 2 else []
    if context.options.return_type == "additive":  # On a flat curve, some yields bound others for weeks.
        bars = [bar for bar in bars if len(bar.inner) > 1 and len(matrix) >= _CHANCE_ROWS]
    barred = sum(len(bar.inner) + 2 for bar in bars)
    # Among many assets, three may keep close together for a few weeks by chance.
    for bar in bars if len(matrix) >= _CHANCE_ROWS or 2 * barred >= len(rest) or len(rest) < _WIDE else ():
        inner = [rest[at] for at in bar.inner]
        close = next((at for at in inner if at in sources), None if bar.close is None else rest[bar.close])
        found[rest[bar.high]], found[rest[bar.low]] = Finding("is a high", True), Finding("is a low", True)
        if close is not None:
            found |= {at: Finding("lies within a bar", True) for at in inner if at != close}
            vouched.add(close)
        else:
            raise _ask(names, inner, "they lie between a high and a low, and any may be the close")
    return vouched


def _reasons(names: list[str], found: dict[int, Finding], columns: list[int]) -> str:
    return ", ".join(f"{shown(names[at])} {found[at].reason}" for at in list(dict.fromkeys(columns))[:4])


def _ask(names: list[str], candidates: list[int], doubt: str) -> Exception:
    return refusal(
        "ambiguous_columns",
        f"The columns may not all be assets: {doubt}. Choose among "
        f"{quote_names([names[at] for at in candidates], 20)} with columns=NAME, or take every column with "
        "columns=*.",
        "columns",
        [names[at] for at in candidates],
    )
