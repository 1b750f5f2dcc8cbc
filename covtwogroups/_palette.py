"""One colour for each thing, in every figure and page (Okabe and Ito's colour-blind-safe set)."""

NULL = "#0072B2"
SIGNAL = "#E69F00"
DISCOVERY = "#D55E00"
MIXTURE = "#000000"
DATA = "#B8B8B8"
PEER = "#009E73"
SECOND_PEER = "#CC79A7"
