"""What the paper's tables report, by setting (Deb, Saha, Guntuboyina and Sen, arXiv:1810.07897)."""

#: The percentage of data sets in which a method is at least as likely as the truth.
BEATS_TRUTH = {
    "marginal1": [100, 100, 100, 100, 100, 100, 100, 100, 100, 100, 96, 100, 91, 98, 76, 98],
    "marginal2": [95, 100, 65, 97, 100, 100, 85, 95, 98, 100, 77, 100, 74, 96, 34, 88],
    "joint from marginal1": [100] * 16,
    "joint from marginal2": [100] * 16,
    "joint from fdrreg": [100] * 16,
}

#: The percentage of data sets in which a method is the likeliest start.
BEST_START = {
    "marginal1": [82, 94, 100, 96, 98, 94, 96, 94, 84, 98, 98, 88, 68, 88, 94, 74],
    "marginal2": [14, 6, 0, 4, 2, 6, 4, 6, 8, 2, 2, 10, 6, 10, 4, 14],
    "fdrreg": [4, 0, 0, 0, 0, 0, 0, 0, 8, 0, 0, 2, 26, 2, 2, 12],
}
