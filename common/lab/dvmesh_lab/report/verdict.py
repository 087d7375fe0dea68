"""The sentences that open a report: who did better on what, by how much, and how sure that is."""

from __future__ import annotations

import statistics

from ..experiment.catalogue import COSTS, GAINS, MEASURES
from .results import Estimate, Results, paired
from .text import number, with_margin

MAX_SENTENCES = 2


def _over_sweep(results: Results, measure: str, name: str) -> dict[int, float]:
    """Each seed's mean over the sweep, where it has a value at every point."""
    found = [results.by_seed(measure, name, point) for point in results.points]
    return {seed: statistics.fmean(each[seed] for each in found) for seed in results.seeds
            if all(seed in each for each in found)}


def _unit(measure: str, percent: str) -> str:
    unit = MEASURES[measure].unit
    return {"%": percent, "ratio": "", "0 to 1": ""}.get(unit, f" {unit}")


def _gap(measure: str, gap: Estimate) -> str:
    return f"a gap of {with_margin(gap)}{_unit(measure, ' points')} at 95% confidence"


def _leads(results: Results, measure: str, best: str, other: str) -> str:
    """A mean over a sweep can hide that the order changes along it."""
    sign = 1 if measure in GAINS else -1
    gaps = [gap for point in results.points if (gap := paired(
        measure, results.by_seed(measure, best, point), results.by_seed(measure, other, point)))]
    ahead, behind = (sum(gap.is_significant and side * gap.mean > 0 for gap in gaps)
                     for side in (sign, -sign))
    return (f"; clearly ahead at {ahead} of {len(gaps)} settings"
            + f" and behind at {behind}" * bool(behind)) if results.sweep else ""


def _sentence(results: Results, measure: str) -> str:
    values = {name: own for name in results.names if (own := _over_sweep(results, measure, name))}
    means = {name: statistics.fmean(own.values()) for name, own in values.items()}
    amounts = {name: number(mean, abs(mean)) + _unit(measure, "%") for name, mean in means.items()}
    title = MEASURES[measure].title + ", as a mean over the sweep" * bool(results.sweep)
    if not means:
        return ""
    best, *rest = sorted(means, key=means.__getitem__, reverse=measure in GAINS)
    gaps = {name: gap for name in rest if (gap := paired(measure, *(
        values[each] for each in sorted((best, name), key=means.__getitem__, reverse=True))))}
    if not gaps:
        return f"{title}: {best} had {amounts[best]}."
    behind = [name for name, gap in gaps.items() if gap.is_significant]
    rival = (behind or list(gaps))[0]
    gap, level = gaps[rival], list(gaps)[:list(gaps).index(rival)]
    against = f"{amounts[best]}, against {amounts[rival]} for {rival}"
    if gap.margin is None:
        return f"{title}: {best} had {against}, but one seed cannot tell that from chance."
    if not behind:
        return (f"{title}: {len(gap.values)} seeds show no clear difference, with {best} at "
                f"{against} ({_gap(measure, gap)}).")
    return (f"{title}: {best} did best with {against} ({_gap(measure, gap)}, from "
            f"{len(gap.values)} seeds{_leads(results, measure, best, rival)})"
            + (f", but cannot be told from {' or '.join(level)}." if level else "."))


def verdict(results: Results) -> str:
    ranked = [name for name in (*results.headlines, "delivery", "group_delivery", "control_rate")
              if name in GAINS + COSTS]
    sentences = filter(None, (_sentence(results, name) for name in dict.fromkeys(ranked)))
    return " ".join(list(sentences)[:MAX_SENTENCES])
