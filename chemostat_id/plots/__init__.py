"""The house style, and the panels that recur in the book."""

from .style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    SKY,
    Line,
    curve_panel,
    draw,
    legend,
    panels,
    shades,
    time_panel,
)

__all__ = [
    "BLACK", "BLUE", "GREEN", "GREY", "ORANGE", "PINK", "RED", "SKY",
    "Line", "curve_panel", "draw", "legend", "panels", "shades", "time_panel",
]  # fmt: skip
