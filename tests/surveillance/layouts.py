"""Tables of cases in layouts drawn at random, with their true sums. It shares no code with the reader.

To run it at length: ``python -m tests.surveillance.layouts 4000``.
"""

import csv
import datetime as dt
import io
import logging
import random
import sys
import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import vivax_bayes as vb

KOREA = {
    "서울": ["중구", "강서구", "은평구", "종로구"],
    "인천": ["중구", "서구", "강화군", "옹진군"],
    "경기": ["파주시", "김포시", "광주시", "수원시", "용인시 처인구"],
    "강원": ["고성군", "철원군", "속초시"],
    "경남": ["고성군", "진주시"],
    "부산": ["중구", "서구", "강서구"],
    "광주": ["서구", "북구"],
}
LONG_NAMES = {
    "서울": "서울특별시",
    "인천": "인천광역시",
    "경기": "경기도",
    "강원": "강원특별자치도",
    "경남": "경상남도",
    "부산": "부산광역시",
    "광주": "광주광역시",
}
ABROAD = {
    "Northmark": ["Alder", "Birch", "Newtown"],
    "Southmark": ["Cedar", "Newtown", "Dunmore", "Elmstead"],
    "Westmark": ["Fairlea", "Glenholm"],
}
# Warnings that are about the counts, and would not send a user to check how the table was read.
NOT_ABOUT_READING = ("single-season", "incomplete", "recent", "repeated", "cumulative")


@dataclass
class Drawn:
    """A file's bytes, the options to read it with, the true counts by first day, and what was drawn."""

    content: bytes
    options: dict
    truth: dict
    choices: dict


def draw_periods(rng):
    """Each period's first day, and its label."""
    unit = rng.choice(["year", "month", "week"])
    if unit == "year":
        starts = [dt.date(2010 + step, 1, 1) for step in range(rng.randint(3, 9))]
        form = rng.choice(["%Y", "%Y년"])
    elif unit == "month":
        starts = [dt.date(2018 + step // 12, step % 12 + 1, 1) for step in range(rng.randint(6, 26))]
        form = rng.choice(["%Y-%m", "%Y.%m", "%Y-%m-%d", "%b %Y"])
    else:
        starts = [dt.date(2019, 3, 3) + dt.timedelta(weeks=step) for step in range(rng.randint(6, 30))]
        form = rng.choice(["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d"])
    return unit, starts, [start.strftime(form) for start in starts]


def draw_series(rng, counts, choices):
    """The table's series in order, as (province, district, counts), with any subtotals and total."""
    korean = choices["korean"]
    subtotal = choices["subtotal"]
    series = []
    for province in dict.fromkeys(province for province, _ in counts):
        name = LONG_NAMES[province] if korean and choices["long names"] else province
        parts = [(name, district, each) for (own, district), each in counts.items() if own == province]
        total = sum(each for _, _, each in parts)
        if choices["places"] == "provinces":
            series.append((name, "", total))
        elif subtotal is None:
            series += parts
        else:
            row = (name, name if subtotal == "its name" else subtotal, total)
            series += [row, *parts] if choices["totals first"] else [*parts, row]
    if choices["total"]:
        row = (choices["total"], "", sum(counts.values()))
        series = [row, *series] if choices["totals first"] else [*series, row]
    return series


def place_cells(series, choices):
    """The cells that name each series' place."""
    places = choices["places"]
    cells = []
    for province, district, _ in series:
        if places == "two columns":
            cells.append([province, district])
        elif places == "outline":
            cells.append(
                [district if district not in ("", "소계", "계", "합계", "Total", "Subtotal") else province]
            )
        else:
            cells.append([province if district == province else f"{province} {district}".strip()])
    return cells


def lay_out(rng, series, labels, choices):
    """The rows of the table, with its header."""
    korean = choices["korean"]
    places = place_cells(series, choices)
    if len(places[0]) == 2:
        headings = rng.choice(
            [["시도", "시군구"], ["구분", "지역"]] if korean else [["province", "district"]]
        )
    else:
        headings = [
            rng.choice(["지역", "행정구역", "구분"] if korean else ["region", "location", "unit name"])
        ]
    zero = {"dash": "-", "blank": ""}.get(choices["zeros"], 0)
    divisions = {
        None: lambda each: [([], each)],
        "disease": lambda each: [(["말라리아"], each), (["쯔쯔가무시증"], each[::-1] + 3)],
        "sex": lambda each: [(["남"], each - each // 3), (["여"], each // 3)],
        "sex and total": lambda each: [(["계"], each), (["남"], each - each // 3), (["여"], each // 3)],
    }
    lines = [
        ([*place, *extra], [f"{count:,}" if count else zero for count in part])
        for place, (_, _, each) in zip(places, series, strict=True)
        for extra, part in divisions[choices["label"]](each)
    ]
    headings += {None: [], "disease": ["감염병명"]}.get(choices["label"], ["성별"])
    time = {"year": "연도", "month": "기간", "week": "날짜"}[choices["unit"]] if korean else "date"
    if choices["shape"] == "long":
        rows = [
            [label, *names, cells[step]]
            for step, label in enumerate(labels)
            for names, cells in lines
            if choices["zeros"] != "absent" or cells[step] != 0
        ]
        return [[time, *headings, "발생수" if korean else "cases"], *rows]
    if choices["merged"] and len(places[0]) == 2:
        above = [None, *(names[0] for names, _ in lines)]
        lines = [
            (["" if names[0] == last else names[0], *names[1:]], cells)
            for (names, cells), last in zip(lines, above, strict=False)
        ]
    rows = [[*headings, *labels], *([*names, *cells] for names, cells in lines)]
    if choices["shape"] == "periods across":
        return rows
    rows[0][: len(headings)] = [time, *[""] * (len(headings) - 1)]
    return [list(row) for row in zip(*rows, strict=True)]


def draw_table(seed):
    """Draw one table, and what a user asks of it."""
    rng = random.Random(seed)
    korean = rng.random() < 0.75
    unit, starts, labels = draw_periods(rng)
    subtotals = ["소계", "계", "합계"] if korean else ["Total", "Subtotal"]
    choices = {
        "unit": unit,
        "korean": korean,
        "shape": rng.choice(["long", "periods across", "places across"]),
        "places": rng.choice(["two columns", "two columns", "joined", "outline", "provinces"]),
        "subtotal": rng.choice([None, None, "", "its name", *subtotals]),
        "total": rng.choice([None, *(["전국", "합계"] if korean else ["Total", "All"])]),
        "totals first": rng.random() < 0.6,
        "long names": rng.random() < 0.3,
        "merged": rng.random() < 0.3,
        "label": rng.choice([None, None, None, "disease", "sex", "sex and total"]),
        "zeros": rng.choice(["written", "written", "written", "dash", "blank", "absent"]),
        "level": rng.choice([0.5, 3, 30, 600]),
        "encoding": rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp949"]),
    }
    if choices["places"] == "outline":
        choices["subtotal"] = "its name"
    gazetteer = KOREA if korean else ABROAD
    generator = np.random.default_rng(seed)
    counts = {}
    for province in rng.sample(list(gazetteer), rng.randint(2, min(4, len(gazetteer)))):
        for district in rng.sample(gazetteer[province], rng.randint(1, len(gazetteer[province]))):
            mean = choices["level"] * generator.lognormal(0, 0.8) * generator.gamma(4, 0.25, len(starts))
            counts[province, district] = generator.poisson(mean)
    rows = lay_out(rng, draw_series(rng, counts, choices), labels, choices)
    text = io.StringIO()
    title = rng.choice([[], [["말라리아 발생 현황"], []]])
    csv.writer(text, delimiter=rng.choice(",,\t")).writerows([*title, *rows])

    province, district = rng.choice(list(counts))
    requests = {"": list(counts), province: [key for key in counts if key[0] == province]}
    if choices["places"] != "provinces":
        requests[f"{province} {district}"] = [(province, district)]
    request = rng.choice(["", *requests])
    options = {"regions": [request] if request else []}
    flag = {"dash": "dash_is", "blank": "blank_is", "absent": "absent_is"}.get(choices["zeros"])
    if flag and rng.random() < 0.5:
        options[flag] = "zero"
    truth = dict(zip(map(str, starts), sum(counts[key] for key in requests[request]).tolist(), strict=True))
    return Drawn(text.getvalue().encode(choices["encoding"]), options, truth, choices)


def judge(drawn, path):
    """Read a drawn table, and say whether it is ``right``, ``warned``, ``refused`` or ``silently wrong``.

    It is right if every count given is true and no case is lost. A period without cases may be missing.
    """
    path.write_bytes(drawn.content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", vb.VivaxWarning)
            cases = vb.read_cases(path, **drawn.options)
    except vb.InputError:
        return "refused"
    read = dict(zip(map(str, cases.periods.starts), cases.counts.tolist(), strict=True))
    known = {day: count for day, count in read.items() if not np.isnan(count)}
    if all(drawn.truth.get(day) == count for day, count in known.items()) and sum(known.values()) == sum(
        drawn.truth.values()
    ):
        return "right"
    warned = any(note.warning and note.kind not in NOT_ABOUT_READING for note in cases.notes)
    return "warned" if warned else "silently wrong"


def judge_many(seeds, path):
    """The verdict on the table of each seed."""
    return {seed: judge(draw_table(seed), path) for seed in seeds}


if __name__ == "__main__":
    logging.disable(logging.INFO)
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    with tempfile.TemporaryDirectory() as folder:
        verdicts = judge_many(range(first, first + int(sys.argv[1])), Path(folder) / "table.csv")
    print(dict(Counter(verdicts.values())))
    print("Silently wrong:", [seed for seed, verdict in verdicts.items() if verdict == "silently wrong"])
