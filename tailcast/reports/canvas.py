"""Draws with matplotlib, and gives SVG that can stand inside a page whose policy forbids inline styles.

Matplotlib is given numbers, dates and our own words only. Callers' names go into titles, legends and tables,
which are HTML: there they wrap, use the reader's fonts, and cannot be taken for mathtext.
"""

import hashlib
import io
import re
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any

INK, GREY, PALE = "#1c2733", "#a3adb8", "#e6ebf0"
BLUE, PURPLE, RED = "#1f5fa8", "#8a5cb8", "#cf2e2e"
#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")

#: The page's width in points, and what surrounds the axes.
WIDTH = 540
_LEFT, _RIGHT, _TOP, _BOTTOM, _LABEL = 36, 12, 6, 17, 13
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "tailcast",
    "text.parse_math": False,
    "font.size": 7.5,
    "axes.edgecolor": GREY,
    "axes.labelcolor": "#566270",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.0,
    "xtick.color": GREY,
    "xtick.labelcolor": "#566270",
    "xtick.major.size": 2.5,
    "ytick.labelcolor": "#566270",
    "ytick.major.size": 0,
}
# Matplotlib's settings and font caches belong to the whole process.
_LOCK = threading.Lock()
_POINTS_PER_DIGIT = 4.3
_LONG_DECIMALS = re.compile(r"(\.\d\d)\d+")
_REFERENCE = re.compile(r"^(url\()?#")


def draw(paint: Callable[[Axes], None], height: float, width: float = WIDTH) -> Markup:
    """One pair of axes, as `paint` fills it. Sizes are in points."""
    from matplotlib import style
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    with _LOCK, style.context(["default", _STYLE]):
        figure = Figure(figsize=(width / 72, height / 72))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.yaxis.set_major_locator(MaxNLocator(max(int(height // 22), 4), steps=[1, 2, 2.5, 5, 10]))
        paint(axes)
        left = max(_LEFT, _label_ticks(axes) * _POINTS_PER_DIGIT + 6 + _LABEL * bool(axes.get_ylabel()))
        bottom = _BOTTOM + _LABEL * bool(axes.get_xlabel())
        axes.set_position(
            (left / width, bottom / height, 1 - (left + _RIGHT) / width, 1 - (bottom + _TOP) / height)
        )
        axes.yaxis.set_label_coords((9 - left) / (width - left - _RIGHT), 0.5)
        written = io.StringIO()
        figure.savefig(written, format="svg", transparent=True, metadata={"Date": None})
    return _inline(written.getvalue())


def _label_ticks(axes: Axes) -> int:
    """Writes each value in full, since an offset in a corner is easily missed. Gives the longest's length."""
    low, high = sorted(axes.get_ylim())
    ticks = [0.0 if abs(y) < 1e-9 * (high - low) else y for y in axes.get_yticks() if low <= y <= high]
    labels = [f"{y:,.10g}".replace("-", "−") for y in ticks]
    axes.set_yticks(ticks, labels)
    return max(map(len, labels), default=0)


def _inline(document: str) -> Markup:
    """Styles become attributes, and ids become this picture's own."""
    root = ElementTree.fromstring(document)
    prefix = hashlib.sha256(document.encode()).hexdigest()[:8]
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        given = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
        rules = (rule.partition(":") for rule in given.pop("style", "").split(";") if rule.strip())
        given |= {name.strip(): value.strip() for name, _, value in rules}
        given.pop("font-family", None)
        if (name := given.pop("id", None)) and element.tag != "g":
            given["id"] = prefix + name
        if "d" in given:
            given["d"] = " ".join(_LONG_DECIMALS.sub(r"\1", given["d"]).split())
        element.attrib = {name: _own(name, value, prefix) for name, value in given.items()}
        element.text, element.tail = element.text if element.tag == "text" else None, None
        element[:] = [child for child in element if not child.tag.endswith(("}metadata", "}style"))]
    root.attrib = {"viewBox": root.attrib["viewBox"]}
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def _own(name: str, value: str, prefix: str) -> str:
    return _REFERENCE.sub(rf"\g<0>{prefix}", value) if name in ("href", "clip-path") else value
