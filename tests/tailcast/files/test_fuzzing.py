"""Whatever is done to a file, it is read or refused. `python -m tests.tailcast.files.test_fuzzing N` runs N seconds."""

import contextlib
import random
import re
import sys
import time
import warnings

import numpy as np
import pytest

from tailcast.errors import InputError
from tailcast.series.dates import increasing_dates
from tests.tailcast.files.formats.binary_files import xml
from tests.tailcast.files.helpers import as_csv, read
from tests.tailcast.files.layout.test_calendars import MONTHS
from tests.tailcast.files.meaning.test_assets import case
from tests.tailcast.files.test_advice import CASES

DATES = (
    "2021.09 2021.1 2021.11|2019 2020 2021|H31.4.30 R1.5.1|2021Q3 2021Q4|1556582400 1556668800000|45293 45294"
)
SEEDS = [
    *(content for content, *_ in CASES[:-1]),
    *(content for seed in range(40) if len(content := case(seed)[0]) < 5000),
    *(as_csv({"Date": cells.split(), "Close": [1.5] * len(cells.split())}) for cells in DATES.split("|")),
    f"Rate 2023\nDay,{MONTHS}\n2,1.5,,7.5\n30,1.5,,\n",
    f"Year,{MONTHS}\n2022,1.5,2.5\n2023,3.5,,\n",
    "MTU,Price\n01.01.2023 00:00 - 01.01.2023 01:00,0\n01.01.2023 01:00 - 01.01.2023 02:00,-0.1\n",
    xml(),
]
TOKENS = [
    *b', ; \t | " - . : % ( { [ ] } < & 0 -1 1e308 -1e308 1e-320 NaN null Date ticker Close Jan 2020 12:00 \xff'.split(
        b" "
    ),
    *(
        b"",
        b" ",
        b"\n",
        b"\0",
        b"9" * 19,
        b"9" * 400,
        b"2024-01-11",
        b"9999-12-31",
        "²".encode(),
        "٣".encode(),
    ),
]
OPTIONS = {
    "values": ["prices", "returns"],
    "date_format": ["dmy", "unix", "excel", "none", "%Y.%m", "%Y"],
    "columns": [["*"], ["column2"], ["Close"], ["q1x,S0"]],
    "duplicates": ["last"],
    "decimal": [","],
}


def mutated(rng):
    content = rng.choice(SEEDS)
    pieces = re.split(rb'([,;\n<>"])', content.encode() if isinstance(content, str) else content)
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        at, step, how = rng.randrange(len(pieces)), rng.randrange(2, 24, 2), rng.randrange(5)
        if how == 0:
            pieces[at::step] = [rng.choice(TOKENS)] * len(pieces[at::step])
        elif how == 1:
            pieces[at : at + step] = pieces[at : at + step] * rng.choice([0, 2]) or [b""]
        else:
            pieces[at] = pieces[at][: rng.choice([0, 0, 3, 99])] + rng.choice(TOKENS)
    chances = {name: 0.8 if name == "values" else 0.1 for name in OPTIONS}
    return b"".join(pieces), {
        name: rng.choice(OPTIONS[name]) for name in OPTIONS if rng.random() < chances[name]
    }


def check(seed):
    content, options = mutated(random.Random(seed))
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("error")
        table = read(content, **options).table
        assert len(set(table.columns)) == table.matrix.shape[1] > 0, seed
        assert not np.isinf(table.matrix).any(), seed
        try:
            assert table.dates is None or len(increasing_dates(table.dates, ())) == len(table.matrix), seed
        except InputError as error:
            raise AssertionError(seed) from error


@pytest.mark.parametrize(
    "seeds", [range(300), pytest.param(range(300, 5000), marks=pytest.mark.slow)], ids=str
)
def test_damaged_files_are_read_or_refused(seeds):
    for seed in seeds:
        check(seed)


if __name__ == "__main__":
    until = time.monotonic() + float(sys.argv[1])
    while time.monotonic() < until:
        print(seed := random.getrandbits(40), end="\r")
        check(seed)
