"""The geometry of the overview's chart, which the template draws as SVG."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple

_STEP, _HEIGHT = 10, 100


class Bar(NamedTuple):
    day: dt.date
    value: int
    # Text, because a template would write numbers in the reader's locale.
    x: str
    y: str
    height: str


@dataclass(frozen=True)
class Chart:
    bars: list[Bar]
    view_box: str
    highest: int
    total: int

    @classmethod
    def of(cls, days: list[tuple[dt.date, int]]) -> "Chart":
        values = [value for _, value in days]
        highest, bars = max(values), []
        for index, (day, value) in enumerate(days):
            # An incremental harvest stays visible beside a full one.
            height = max(_HEIGHT * value / highest, 1.5) if value else 0
            places = index * _STEP + 1, _HEIGHT - height, height
            bars.append(Bar(day, value, *(f"{place:g}" for place in places)))
        return cls(bars, f"0 0 {len(days) * _STEP} {_HEIGHT}", highest, sum(values))
