import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord

from covtwogroups import InputError
from covtwogroups._tables import as_frame
from covtwogroups.astro._sky import read_sky

CENTER = SkyCoord(0.05, -0.1, unit="deg")  # the field crosses 0h and the equator
BEARINGS = np.array([30, 120, 210, 300, 0, 90]) * u.deg
STARS = CENTER.directional_offset_by(BEARINGS, 12 * u.arcmin)


def place(ra=STARS.ra, dec=STARS.dec, center=CENTER, ellipticity=0.0, position_angle=None):
    frame = as_frame({"ra": ra, "dec": dec})
    return read_sky(frame, ("ra", "dec"), center, ellipticity, position_angle)


@pytest.mark.parametrize(
    ("ra", "dec"),
    [
        (STARS.ra.degree, STARS.dec.degree),
        (STARS.ra.to("hourangle"), STARS.dec.to("rad")),
        (STARS.ra.to_string("hour", sep=" "), STARS.dec.to_string(sep=" ", pad=True)),
        (STARS.ra.to_string("hour", sep=":"), STARS.dec.to_string(sep=":", alwayssign=True)),
        (STARS.ra.to_string("deg"), STARS.dec.to_string()),
        (STARS.ra.degree.astype(str), STARS.dec.degree.astype(str)),
    ],
)
def test_every_spelling_of_a_position_gives_the_same_offsets(ra, dec):
    sky = place(ra, dec)
    np.testing.assert_allclose(sky.east, 12 * np.sin(BEARINGS), atol=1e-4)
    np.testing.assert_allclose(sky.north, 12 * np.cos(BEARINGS), atol=1e-4)


@pytest.mark.parametrize(
    "center",
    [CENTER.galactic, (0.05, -0.1), ("00:00:12", "-00:06:00"), (3 * u.arcmin, -6 * u.arcmin)],
)
def test_every_spelling_of_the_center_gives_the_same_radius(center):
    np.testing.assert_allclose(place(center=center).radius, 12)


@pytest.mark.parametrize("angle", [30, np.pi / 6 * u.rad])
def test_the_elliptical_radius_stretches_only_the_minor_axis(angle):
    radius = place(ellipticity=0.5, position_angle=angle).radius
    np.testing.assert_allclose(radius[:4], [12, 24, 12, 24])


def test_a_missing_coordinate_gives_a_missing_radius():
    ra = [None, "", *STARS.ra.to_string("hour")[2:]]
    assert np.isnan(place(ra).radius).tolist() == [True, True, False, False, False, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"center": None}, "needs the object's center"),
        ({"center": STARS}, "one SkyCoord"),
        ({"center": (-50.9, 100.4)}, "right ascension, then declination"),
        ({"center": (100.4, -50.9)}, "far outside the field"),
        ({"ra": STARS.dec, "dec": STARS.ra}, "beyond 90"),
        ({"ra": ["25 61 00"] * 6}, "row 0: '25 61 00' is not an angle"),
        ({"ra": ["north"] * 6}, "is not an angle"),
        ({"ra": np.ones(6) * u.km}, "cannot be converted"),
        ({"ellipticity": 1, "position_angle": 0}, "1 - b/a"),
        ({"ellipticity": 0.3}, "needs a position_angle"),
    ],
)
def test_a_bad_position_or_shape_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        place(**options)
