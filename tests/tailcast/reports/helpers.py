"""Reports as a reader sees them."""

from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

from tailcast.series.example import example_table
from tests.service.helpers import path, post

GARCH = {"volatility": "garch", "distribution": "normal"}
#: Markup, mathtext, a name that matplotlib's legends hide, other scripts, and template syntax.
ODD_NAMES = ['</svg><script>alert("x")</script>', "$x^$ \\frac{ & {{ 7*7 }}", "_hidden", "日経平均 📈"]


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.builder = TreeBuilder()

    def handle_starttag(self, tag, attributes):
        self.builder.start(tag, dict(attributes))
        if tag in ("meta", "link"):
            self.builder.end(tag)

    def handle_endtag(self, tag):
        assert self.builder.end(tag).tag == tag

    def handle_data(self, data):
        self.builder.data(data)


def text(element):
    return " ".join(" ".join(element.itertext()).split())


class Page:
    def __init__(self, html):
        parser = _Parser()
        parser.feed(html)
        self.html, self.root = html, parser.builder.close()
        self.text = text(self.root.find("body"))
        self.sections = {text(s[0]): s for s in self.root.iter("section") if s[0].tag == "h2"}
        self.verdict = text(self.root.find(".//section[@id='verdict']/p"))

    def tables(self, section):
        """Each as a list of rows, by heading."""
        return [
            [dict(zip(map(text, table[0][0]), map(text, row), strict=True)) for row in table[1]]
            for table in self.sections[section].iter("table")
        ]

    def figures(self, section):
        return {text(figure.find(".//h3")): figure for figure in self.sections[section].iter("figure")}


def report(api, kind, body):
    """The job's result, and its page."""
    job = post(api, kind, body, wait=120)
    answer = api.get(f"{path(job)}/report")
    assert answer.status_code == 200, answer.text
    return job["result"], Page(answer.text)


def figure(cell):
    """The number that a cell begins with."""
    return float(cell.split()[0].replace("−", "-").replace(",", "").removesuffix("%"))


def inline(names, rows=400, factor=1.0, **convention):
    """Undated returns from the sample dataset, under these names."""
    columns = (factor * example_table().matrix[:rows].T).tolist()
    return {"returns": dict(zip(names, columns, strict=False)), **convention}


def plot(chart):
    return chart.find("div[@class='plot']/svg")


def axis(chart):
    """A function from a height in the picture to the value that the y axis's own labels give it."""
    labels = [label for label in plot(chart).iter("text") if label.get("text-anchor") == "end"]
    grid = [line for line in plot(chart).iter("path") if line.get("stroke") == "#e6ebf0"]
    assert len(labels) == len(grid) > 1
    (y0, v0), *_, (y1, v1) = [
        (points(line)[0][1], figure(label.text)) for line, label in zip(grid, labels, strict=True)
    ]
    return lambda y: v0 + (y - y0) * (v1 - v0) / (y1 - y0)


def points(line):
    numbers = [float(word) for word in line.get("d").split() if not word.isalpha()]
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def drawn_line(chart, colour):
    """The values along the line of this colour."""
    (line,) = (
        line
        for line in plot(chart).iter("path")
        if line.get("stroke") == colour and line.get("fill") == "none"
    )
    value = axis(chart)
    return [value(y) for _, y in points(line)]


def drawn_dots(chart, colour):
    value = axis(chart)
    return [value(float(dot.get("y"))) for dot in plot(chart).iter("use") if dot.get("fill") == colour]
