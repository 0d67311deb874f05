"""Placing a chart's marks for an SVG. Matplotlib would take longer than the grading."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...exercises.charts import Chart

_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 620, 34, 232


def layout(chart: Chart) -> dict[str, Any] | None:
    """Return a chart's ticks and marks in pixels, or None if it cannot be drawn."""
    heights = np.array(
        [*chart.seen, *chart.expected, 0 if chart.kind == "bars" else chart.seen[0]]
    )
    if not np.isfinite([*heights, *chart.x]).all():
        return None
    bars = chart.kind == "bars"
    margin = 0 if bars else 0.5
    x, xticks = _axis(
        chart.x[0] - margin, chart.x[-1] + margin, _LEFT, _RIGHT, not bars
    )
    low, high = heights.min(), heights.max()
    room = 0.06 * (high - low) or 0.1 * abs(high) or 1
    if not bars and len(set(chart.expected)) == 1:
        # With no spread to set the scale, the least error would fill the whole axis.
        room = max(room, 0.1 * abs(chart.expected[0]))
    y, yticks = _axis(low - room * (not bars), high + room, _BOTTOM, _TOP, False)
    xs = [x(value) for value in chart.x]

    def outline(values: list[float]) -> str:
        steps = zip(xs[1:], values, strict=False)
        path = "".join(f"V{y(height)}H{right}" for right, height in steps)
        return f"M{xs[0]} {_BOTTOM}{path}V{_BOTTOM}"

    def points(values: list[float]) -> list[tuple[float, float]]:
        return list(zip(xs, map(y, values), strict=True))

    draw: Callable[[list[float]], object] = outline if bars else points
    return {
        "box": (_LEFT, _RIGHT, _TOP, _BOTTOM),
        "xticks": xticks,
        "yticks": yticks,
        "seen": draw(chart.seen),
        "expected": draw(chart.expected) if chart.expected else None,
        "mark": None if chart.mark is None else x(chart.mark),
    }


def _axis(
    low: float, high: float, start: int, end: int, whole: bool
) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """Return the map from values to pixels, and the labelled ticks."""

    def place(value: float) -> float:
        return round(
            start + (end - start) * float((value - low) / (high - low or 1)), 1
        )

    locator = MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1)
    ticks = [float(t) for t in locator.tick_values(low, high) if low <= t <= high]
    for digits in range(4, 16):  # as many as it takes to tell them apart
        labels = [f"{tick:z.{digits}g}".replace("-", "−") for tick in ticks]
        if len(set(labels)) == len(labels):
            break
    return place, list(zip(map(place, ticks), labels, strict=True))
