"""What a mean hides: how delay is distributed, and how delivery goes over time."""

from __future__ import annotations

import statistics
from collections.abc import Iterable
from typing import TypedDict

from .plan import Plan
from .record import Record

QUANTILES = 100
PERIODS = 50

Curve = list[float | None]


class Series(TypedDict):
    delays: list[float]  # in ms, at the middle of each percent of the arrivals
    times: list[float]  # the middle of each period, and for the packets sent in it:
    delivery: Curve
    delay: Curve


def _quantiles(values: list[float]) -> list[float]:
    values = sorted(values)
    return [values[(2 * step + 1) * len(values) // (2 * QUANTILES)]
            for step in range(QUANTILES if values else 0)]


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(statistics.fmean(known), 3) if known else None


def take_series(plan: Plan, record: Record) -> Series:
    period = (plan.duration - plan.warm_up) / PERIODS
    arrivals: list[list[float]] = [[] for _ in range(PERIODS)]
    delays: list[list[float]] = [[] for _ in range(PERIODS)]
    for packet in record.packets:
        index = int((packet.sent - plan.warm_up) // period)
        if plan.flows[packet.flow].kind == "probe" or not 0 <= index < PERIODS:
            continue
        arrivals[index].append(100 * (packet.arrived is not None and not packet.cause))
        if packet.arrived is not None and record.knows_delay:
            delays[index].append(round(1000 * (packet.arrived - packet.sent), 3))
    times = [round(plan.warm_up + (index + 0.5) * period, 3) for index in range(PERIODS)]
    return Series(delays=_quantiles([delay for own in delays for delay in own]), times=times,
                  delivery=list(map(_mean, arrivals)), delay=list(map(_mean, delays)))


def pool(seeds: list[Series]) -> Series:
    """Each seed has the same weight."""
    return Series(delays=_quantiles([delay for each in seeds for delay in each["delays"]]),
                  times=seeds[0]["times"],
                  delivery=list(map(_mean, zip(*(each["delivery"] for each in seeds)))),
                  delay=list(map(_mean, zip(*(each["delay"] for each in seeds)))))
