from covtwogroups.astro import find_members, simulate_cone

CENTER = (120, -30)
MOTION, PARALLAX = (-4, 3), 1.0  # simulate_cone's defaults


def small_cone(**options):
    return simulate_cone(80, 320, **options)


def find(stars, **options):
    return find_members(stars, **{"center": CENTER, **options})


def f1(true, chosen):
    return 2 * (true & chosen).sum() / (true.sum() + chosen.sum())
