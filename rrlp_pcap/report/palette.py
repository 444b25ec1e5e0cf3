"""The colours of plots and pages: those of Okabe and Ito, which colour-blind readers can tell apart."""

BLUE, SKY_BLUE, GREEN = "#0072b2", "#56b4e9", "#009e73"
ORANGE, VERMILION, PURPLE = "#e69f00", "#d55e00", "#cc79a7"
INK, MUTED, GREY, FAINT, PAPER = "#1c2530", "#5b6673", "#aab2bc", "#e3e7ec", "#ffffff"

# A flow's outcomes, in the order in which they are shown.
OUTCOME_COLOURS = {
    "position": BLUE,
    "measurements": SKY_BLUE,
    "assistance_only": GREEN,
    "location_error": VERMILION,
    "protocol_error": PURPLE,
    "aborted": ORANGE,
    "unanswered": INK,
    "incomplete": GREY,
}
# Darker than the above, since they colour text.
SEVERITY_COLOURS = {"error": "#b44400", "warning": "#8a6100", "note": MUTED}
# A page uses these in dark mode, for contrast.
DARK_COLOURS = {
    "error": "#ff9d66",
    "warning": "#e8c15a",
    "note": "#a3adb9",
    "unanswered": "#e4e8ed",
    "position": "#2b8fd0",
    "measurements": "#b3def7",
}
