"""Charts as inline SVG. A plotting library would take longer to import than a close takes to project."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from warehouse.report.formats import Format, compact

COLOURS = ("#1f4e79", "#d9822b", "#3a8f6b", "#a33b5c", "#7660a8", "#5f9ec4", "#8a7a3d", "#555555")
_RISE, _FALL = "#d9822b", "#3a8f6b"
_LEFT, _RIGHT, _TOP, _PLOT_HEIGHT = 58, 14, 30, 190


def _svg(width: float, height: float, title: str, body: Sequence[str]) -> Markup:
    return Markup(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:g} {height:g}" role="img" '
        f'aria-label="{escape(title)}" font-family="sans-serif" font-size="11" fill="#333">'
        f'<rect width="100%" height="100%" fill="#fff"/>'
        f'<text x="2" y="15" font-size="12.5" font-weight="bold">{escape(title)}</text>{"".join(body)}</svg>'
    )


def _text(x: float, y: float, content: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(content)}</text>'


def _ticks(low: float, high: float) -> np.ndarray:
    """Round values that enclose a range."""
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-3):
        low, high = low - max(abs(low) / 10, 0.01), high + max(abs(high) / 10, 0.01)
    magnitude = 10 ** np.floor(np.log10((high - low) / 6))
    step = next(size * magnitude for size in (1, 2, 5, 10) if size * magnitude >= (high - low) / 6)
    return step * np.arange(np.floor(low / step + 1e-9), np.ceil(high / step - 1e-9) + 1)


@dataclass
class Chart:
    """Lines, points and bands on two axes. With `logarithmic`, both axes are."""

    title: str
    x_label: str
    y_format: Format = compact
    x_format: Format = compact
    logarithmic: bool = False
    width: int = 470
    _marks: list[tuple[str, np.ndarray, np.ndarray, str, float]] = field(default_factory=list)
    _legend: list[tuple[str, str, float]] = field(default_factory=list)

    def line(self, x: ArrayLike, y: ArrayLike, label: str = "", colour: int = 0) -> "Chart":
        return self._add("line", x, y, label, colour, 1.0)

    def points(
        self, x: ArrayLike, y: ArrayLike, label: str = "", colour: int = 0, opacity: float = 1.0
    ) -> "Chart":
        return self._add("points", x, y, label, colour, opacity)

    def band(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        label: str = "",
        colour: int = 0,
        opacity: float = 0.18,
    ) -> "Chart":
        xs, lows, highs = np.broadcast_arrays(x, low, high)
        return self._add("band", np.r_[xs, xs[::-1]], np.r_[lows, highs[::-1]], label, colour, opacity)

    def _add(self, kind: str, x: ArrayLike, y: ArrayLike, label: str, colour: int, opacity: float) -> "Chart":
        xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        if self.logarithmic:
            with np.errstate(all="ignore"):
                xs, ys = np.log10(xs), np.log10(ys)
        if (known := np.isfinite(xs) & np.isfinite(ys)).any():
            self._marks.append((kind, xs[known], ys[known], COLOURS[colour % len(COLOURS)], opacity))
            self._legend += [(label, COLOURS[colour % len(COLOURS)], opacity)] * bool(label)
        return self

    def _axis(self, values: np.ndarray) -> np.ndarray:
        if not self.logarithmic:
            return _ticks(values.min(), values.max())
        steps = np.log10(np.outer(10.0 ** np.arange(-12, 13), [1, 2, 5]).ravel())
        return steps[np.searchsorted(steps, values.min()) - 1 : np.searchsorted(steps, values.max()) + 1]

    def __html__(self) -> Markup:
        if not self._marks:
            return Markup()
        x_ticks = self._axis(np.concatenate([mark[1] for mark in self._marks]))
        y_ticks = self._axis(np.concatenate([mark[2] for mark in self._marks]))
        right, bottom, shown = (
            self.width - _RIGHT,
            _TOP + _PLOT_HEIGHT,
            (lambda v: 10**v) if self.logarithmic else float,
        )

        def across(x: np.ndarray) -> np.ndarray:
            return np.interp(x, x_ticks[[0, -1]], [_LEFT, right - 6])

        def down(y: np.ndarray) -> np.ndarray:
            return np.interp(y, y_ticks[[0, -1]], [bottom, _TOP])

        body = []
        for tick, y in zip(y_ticks, down(y_ticks), strict=True):
            body.append(f'<path d="M{_LEFT} {y:.1f}H{right}" stroke="{"#999" if tick == 0 else "#e6e6e6"}"/>')
            body.append(_text(_LEFT - 6, y + 4, self.y_format(shown(tick)), "end"))
        body += [
            _text(x, bottom + 15, self.x_format(shown(t)))
            for t, x in zip(x_ticks, across(x_ticks), strict=True)
        ]
        body.append(_text((_LEFT + right) / 2, bottom + 30, self.x_label))
        for kind, xs, ys, colour, opacity in self._marks:
            places = [f"{x:.1f} {y:.1f}" for x, y in zip(across(xs), down(ys), strict=True)]
            path = "M" + ("h0M".join(places) + "h0" if kind == "points" else "L".join(places))
            paint = (
                f'fill="none" stroke="{colour}" stroke-linecap="round" '
                f'stroke-width="{5.5 if kind == "points" else 1.7}"'
            )
            paint = f'fill="{colour}"' if kind == "band" else paint
            body.append(f'<path d="{path}" {paint} opacity="{opacity}"/>')

        x, y = _LEFT, bottom + 47
        for label, colour, opacity in self._legend:
            length = 26 + round(6.2 * len(label))
            x, y = (_LEFT, y + 15) if x + length > self.width + 10 else (x, y)
            body.append(
                f'<rect x="{x}" y="{y - 9}" width="10" height="10" fill="{colour}" opacity="{opacity}"/>'
            )
            body.append(_text(x + 14, y, label, "start"))
            x += length
        return _svg(self.width, y + 8, self.title, body)


def waterfall(
    title: str, steps: Sequence[tuple[str, float, bool]], write: Format, rise_is_good: bool = False
) -> Markup:
    """Each step is a label, an amount, and whether it is a total rather than a change."""
    spans, level = [], 0.0
    for _, value, is_total in steps:
        start = 0.0 if is_total else level
        level = start + (value if np.isfinite(value) else 0.0)
        spans.append((start, level))
    colours = [
        COLOURS[0] if total else _RISE if (value > 0) != rise_is_good else _FALL for _, value, total in steps
    ]
    return _bars(title, [(label, write(value)) for label, value, _ in steps], spans, colours)


def bars(title: str, values: Sequence[tuple[str, float]], write: Format) -> Markup:
    """Changes from zero, a rise being good."""
    colours = [_FALL if value > 0 else _RISE for _, value in values]
    return _bars(
        title,
        [(label, write(v)) for label, v in values],
        [(0.0, np.nan_to_num(v)) for _, v in values],
        colours,
    )


def shares(title: str, values: Sequence[tuple[str, float]], write: Format) -> Markup:
    """Parts of a whole, each written as its share."""
    total = sum(value for _, value in values) or 1.0
    texts = [(label, write(value / total)) for label, value in values]
    return _bars(title, texts, [(0.0, value) for _, value in values], [COLOURS[0]] * len(values))


def _bars(
    title: str, texts: list[tuple[str, str]], spans: list[tuple[float, float]], colours: list[str]
) -> Markup:
    left = min(14 + 6.3 * max((len(label) for label, _ in texts), default=0), 330)
    width, limits = max(470, left + 300), [np.min(spans, initial=0), np.max(spans, initial=1e-12)]
    body, zero = [], np.interp(0, limits, [left, width - 78])
    for k, ((label, figure), span, colour) in enumerate(zip(texts, spans, colours, strict=True)):
        y, (start, end) = _TOP + 22 * k, np.sort(np.interp(span, limits, [left, width - 78]))
        body.append(
            f'<rect x="{start:.1f}" y="{y}" width="{max(end - start, 0.8):.1f}" height="16" fill="{colour}"/>'
        )
        body += [_text(left - 8, y + 12, label[-50:], "end"), _text(width - 2, y + 12, figure, "end")]
    body.append(f'<path d="M{zero:.1f} {_TOP - 3}v{22 * len(texts)}" stroke="#999"/>')
    return _svg(width, _TOP + 22 * len(texts) + 4, title, body)


def side_by_side(charts: Sequence[Chart]) -> str:
    """Several charts as one picture, two a row."""
    width, height = 480, _TOP + _PLOT_HEIGHT + 62
    cells = [
        str(chart.__html__()).replace(
            "<svg ", f'<svg x="{k % 2 * width}" y="{k // 2 * height}" width="{width}" height="{height}" ', 1
        )
        for k, chart in enumerate(charts)
    ]
    size = f'width="{2 * width}" height="{-(-len(charts) // 2) * height}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><rect {size} fill="#fff"/>{"".join(cells)}</svg>'
