"""One colour for each thing, in every figure and page (Okabe and Ito's colour-blind-safe set)."""

NULL = "#0072B2"
SIGNAL = "#E69F00"
DISCOVERY = "#D55E00"
MIXTURE = "#000000"
DATA = "#B8B8B8"
PEER = "#009E73"
SECOND_PEER = "#CC79A7"

OTHER_ROWS = "#6E6E6E"  # rows that are not discoveries, on a tinted ground
SIGNAL_TINT = "#F5D999"
PRIOR_RAMP = ("#FFFDF5", SIGNAL, "#8A4B00")
# Ordered groups, from light to dark, in a hue that means nothing else.
STRATA = ("#C9A8E0", "#A878CC", "#8248B0", "#57247F", "#260A3D")
