"""A joint model's correlation forecast."""

import numpy as np

from tailcast.reports.blocks import Block, Chart, Key, Row, Section, Shade, Table
from tailcast.reports.canvas import BLUE, RED, Axes, draw
from tailcast.reports.words import decimals
from tailcast.specs.fits import Matrix

_MOST_TABULATED = 12
#: Characters in a row of headings.
_ROOM = 70
_PAIRS_AT_EACH_END = 5


def correlation_section(matrix: Matrix | None) -> Section:
    blocks: list[Block] = []
    if matrix is not None and len(matrix.columns) > 1:
        few = len(matrix.columns) <= _MOST_TABULATED
        blocks = [_table(matrix)] if few else [_heat_map(matrix), _extreme_pairs(matrix)]
    return Section("Correlation", blocks, "As forecast for the next period.")


def _table(matrix: Matrix) -> Table:
    names, numbered = matrix.columns, sum(max(len(name), 3) + 2 for name in matrix.columns) > _ROOM
    header = [str(index + 1) for index in range(len(names))] if numbered else names
    rows: list[Row] = [
        [f"{heading}. {name}" if numbered else name, *(Shade(decimals(value), value) for value in row)]
        for heading, name, row in zip(header, names, matrix.values, strict=True)
    ]
    return Table(["", *header], rows, "l" + "c" * len(names), dense=len(names) > 6)


def _heat_map(matrix: Matrix) -> Chart:
    edge = len(matrix.columns) + 0.5

    def paint(axes: Axes) -> None:
        from matplotlib.colors import LinearSegmentedColormap

        colours = LinearSegmentedColormap.from_list("correlation", [RED, "white", BLUE])
        extent = (0.5, edge, edge, 0.5)
        axes.imshow(matrix.values, colours, vmin=-1, vmax=1, extent=extent, interpolation="none")
        axes.locator_params(integer=True, steps=[1, 2, 5, 10])
        axes.set_xlabel("Column number")
        axes.grid(False)

    keys = [Key("−1", RED, "area"), Key("0", "#ffffff", "area"), Key("+1", BLUE, "area")]
    caption = f"In the data's order, from {matrix.columns[0]} to {matrix.columns[-1]}."
    return Chart(f"All {len(matrix.columns)} columns", draw(paint, 300), keys, caption)


def _extreme_pairs(matrix: Matrix) -> Table:
    first, second = np.triu_indices(len(matrix.columns), 1)
    values = np.array(matrix.values)[first, second]
    order = np.argsort(-values, kind="stable").tolist()
    rows: list[Row] = [
        [matrix.columns[first[at]], matrix.columns[second[at]], Shade(decimals(values[at]), values[at])]
        for at in order[:_PAIRS_AT_EACH_END] + order[-_PAIRS_AT_EACH_END:]
    ]
    return Table(["Column", "With", "Correlation"], rows, "llc", "The most and the least correlated pairs")
