"""A joint model's correlation forecast."""

import base64
import io

import numpy as np

from tailcast.reports.blocks import Block, HeatMap, Key, Row, Section, Shade, Table
from tailcast.reports.canvas import BLUE, RED
from tailcast.reports.periods import Period
from tailcast.reports.words import decimals
from tailcast.specs.fits import Matrix

_MOST_TABULATED = 12
#: Characters in a row of headings.
_ROOM = 70
_PAIRS_AT_EACH_END = 5


def correlation_section(matrix: Matrix | None, period: Period) -> Section:
    blocks: list[Block] = []
    if matrix is not None and len(matrix.columns) > 1:
        few = len(matrix.columns) <= _MOST_TABULATED
        blocks = [_table(matrix)] if few else [_heat_map(matrix), _extreme_pairs(matrix)]
    return Section("Correlation", blocks, f"As forecast for the next {period.noun}.")


def _table(matrix: Matrix) -> Table:
    names, numbered = matrix.columns, sum(max(len(name), 3) + 2 for name in matrix.columns) > _ROOM
    header = [str(index + 1) for index in range(len(names))] if numbered else names
    rows: list[Row] = [
        [f"{heading}. {name}" if numbered else name, *(Shade(decimals(value), value) for value in row)]
        for heading, name, row in zip(header, names, matrix.values, strict=True)
    ]
    return Table(["", *header], rows, "l" + "c" * len(names), dense=len(names) > 6)


def _heat_map(matrix: Matrix) -> HeatMap:
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.image import imsave

    picture, colours = io.BytesIO(), LinearSegmentedColormap.from_list("correlation", [RED, "white", BLUE])
    imsave(
        picture,
        np.array(matrix.values),
        vmin=-1,
        vmax=1,
        cmap=colours,
        format="png",
        metadata={"Software": "Tailcast"},
    )
    keys = [Key("−1", RED, "area"), Key("0", "#ffffff", "area"), Key("+1", BLUE, "area")]
    png = base64.b64encode(picture.getvalue()).decode()
    return HeatMap(f"All {len(matrix.columns)} columns", matrix.columns, png, keys)


def _extreme_pairs(matrix: Matrix) -> Table:
    first, second = np.triu_indices(len(matrix.columns), 1)
    values = np.array(matrix.values)[first, second]
    order = np.argsort(-values, kind="stable").tolist()
    rows: list[Row] = [
        [matrix.columns[first[at]], matrix.columns[second[at]], Shade(decimals(values[at]), values[at])]
        for at in order[:_PAIRS_AT_EACH_END] + order[-_PAIRS_AT_EACH_END:]
    ]
    return Table(["Column", "With", "Correlation"], rows, "llc", "The most and the least correlated pairs")
