"""Following an error's advice leads to the right reading, for every error that gives any."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import tailcast.files
from tailcast.errors import InputError
from tests.tailcast.files.helpers import CLEAN, CLOSES, as_csv, read, walk, weekdays, workbook, zipped

RNG = np.random.default_rng(0)
A, B = walk(RNG, 20), walk(RNG, 20)
ROWS = [line.split(",") for line in CLEAN.split()]
PANEL = "date,ticker,x,y\n2024-01-11,A,1.5,7.5\n2024-01-11,B,2.5,8.5\n2024-01-12,A,3.5,9.5\n2024-01-12,B,4.5,6.5\n"
PRICES = {"values": "prices"}
# The file, the options that fail, the advice that fits what the file's owner knows, and the first series.
# fmt: off
CASES = [
    (CLEAN.replace("Close", "X"), {}, PRICES, CLOSES),
    ("Date,Close\n02/01/2024,1.5\n01/02/2024,2.5\n", {}, {"date_format": "dmy"}, [1.5, 2.5]),
    ("Date,Close\n02/01/2024,1.5\n01/02/2024,2.5\n", {}, {"date_format": "mdy"}, [2.5, 1.5]),
    ("Date,Close\n2024#012,2.5\n2024#011,1.5\n", {}, {"date_format": "%Y#%j"}, [1.5, 2.5]),
    (CLEAN, {"date_format": "iso"}, {"date_format": "ymd"}, CLOSES),
    ("Date;Close\n2024-01-11;1,234\n2024-01-12;1,250\n", {}, {"decimal": ","}, [1.234, 1.25]),
    ("Date;Close\n2024-01-11;1,234\n2024-01-12;1,250\n", {}, {"decimal": "."}, [1234, 1250]),
    ("101,25\n102,50\n", PRICES, {"decimal": ","}, [101.25, 102.5]),
    (CLEAN, {"decimal": ","}, {"decimal": "."}, CLOSES),
    ("Date;Close\n2024-01-11;0,234\n2024-01-12;1,250\n", {"decimal": "."}, {"decimal": ","}, [0.234, 1.25]),
    ("Return\n1.5%\n-2.5\n", {}, {"unit": "percent"}, [1.5, -2.5]),
    ("Return\n1.5%\n-0.025\n", {}, {"unit": "decimal"}, [0.015, -0.025]),
    (CLEAN + "2024-01-15,99\n", {}, {"duplicates": "first"}, CLOSES),
    (CLEAN + "2024-01-15,99\n", {}, {"duplicates": "last"}, [*CLOSES[:2], 99]),
    (workbook(One=[*ROWS, ["2024-01-16", 1]], Two=ROWS), {}, {"sheet": "Two"}, CLOSES),
    (zipped({"a.csv": "1\n2\n", "b.csv": CLEAN}), {"sheet": "c"}, {"sheet": "b.csv"}, CLOSES),
    (CLEAN, {"columns": ["Shut"]}, {"columns": ["Close"]}, CLOSES),
    ("Date,Bid,Ask\n2024-01-11,1.5,1.6\n2024-01-12,2.5,2.6\n", PRICES, {"columns": ["Bid"]}, [1.5, 2.5]),
    (as_csv({"Date": weekdays(20), "a": A, "b": 3 * A}), PRICES, {"columns": ["a"]}, A),
    (as_csv({"Date": weekdays(20), "k": [1] * 20, "a": A, "b": B}), PRICES, {"columns": ["*"]}, [1] * 20),
    (PANEL, PRICES, {"columns": ["y"]}, [7.5, 9.5]),
    (PANEL, PRICES | {"columns": ["x,C"]}, {"columns": ["x,B"]}, [2.5, 4.5]),
    ("Date,A,Date,B\n2024-01,1.5,2024-01-11,7.5\n2024-02,2.5,2024-01-12,8.5\n", PRICES, {"columns": ["B"]}, [7.5, 8.5]),
    ("A,B\n1.5,-999\n2.5,-999\n", PRICES, {"columns": ["A"]}, [1.5, 2.5]),
    (as_csv({f"K{at}": [at + 0.5, 1.5] for at in range(101)}), PRICES, {"columns": ["K3"]}, [3.5, 1.5]),
]
# fmt: on


def refusal(content, options):
    with pytest.raises(InputError) as raised:
        read(content, **options)
    return raised.value


@pytest.mark.parametrize(("content", "options", "advice", "right"), CASES, ids=range(len(CASES)))
def test_the_advice_cures(content, options, advice, right):
    error, ((name, value),) = refusal(content, options), advice.items()
    offered = re.findall(rf"\b{name}=(\S+?)[.,]?(?:\s|$)", error.message)
    assert {"NAME", "MARK", "FORMAT", value if isinstance(value, str) else value[0]} & set(offered), (
        error.message
    )
    assert (
        not error.choices
        or value == ["*"]
        or set([value] if isinstance(value, str) else value) <= set(error.choices)
    )
    assert read(content, **options | advice).table.matrix[:, 0].tolist() == list(right)


def test_every_piece_of_advice_in_the_source_has_a_case():
    advice = re.compile(r"\b(?:values|unit|columns|date_format|decimal|sheet|duplicates)=")
    messages = [refusal(content, options).message for content, options, *_ in CASES]
    pieces = []
    for file in Path(tailcast.files.__file__).parent.rglob("*.py"):
        tree = ast.parse(file.read_text(encoding="utf-8"))
        pieces += [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    pieces = [piece for piece in pieces if isinstance(piece, str) and advice.search(piece)]
    of_warnings = ("It was kept", "To keep such a column", "for want of numbers")
    untested = [
        piece
        for piece in pieces
        if not any(piece in message for message in messages)
        and not any(mark in piece for mark in of_warnings)
    ]
    assert len(pieces) > 15
    assert untested == []
