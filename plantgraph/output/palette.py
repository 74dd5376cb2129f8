"""Okabe and Ito's colours, which the colour-blind can tell apart."""

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY = "#222222", "#8a8a8a"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
