"""A drawing as SVG, with its words as text that can still be edited."""

from html import escape

from .drawing import FONT_SIZE, INK, PAPER, PlotDrawing


def to_svg(drawing: PlotDrawing) -> bytes:
    size = f'width="{drawing.width}" height="{drawing.height}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {drawing.width} {drawing.height}">',
        f'<rect {size} fill="{PAPER}"/>',
        '<g fill="none" stroke-linecap="round">',
    ]
    for ends, color, width in drawing.lines:
        path = "".join("M{:.2f} {:.2f}L{:.2f} {:.2f}".format(*line) for line in ends.reshape(-1, 4).tolist())
        parts.append(f'<path stroke="{color}" stroke-width="{width:.2f}" d="{path}"/>')
    parts.append(f'</g>\n<g font-family="Helvetica, Arial, sans-serif" font-size="{FONT_SIZE}" fill="{INK}">')
    for text, x, y, anchor, turned in drawing.words:
        turn = f' transform="rotate(-90 {x:.2f} {y:.2f})"' if turned else ""
        parts.append(f'<text x="{x:.2f}" y="{y:.2f}" text-anchor="{anchor}"{turn}>{escape(text)}</text>')
    return "\n".join([*parts, "</g>\n</svg>\n"]).encode()
