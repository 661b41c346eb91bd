import numpy as np
import pytest

from tests.regional.made_up import yearly_places
from vivax_bayes.regional.districts.boundaries import boundary_warnings, find_defunct, usable_counts

NONE = np.nan
STEADY = {"A steady": [50] * 8, "B steady": [40] * 8, "B rare": [0, 0, 0, 1, 0, 0, 0, 0], "B never": [0] * 8}


def signs_of(rows):
    places = yearly_places(STEADY | rows)
    return places, boundary_warnings(places)


def test_zeros_that_chance_explains_are_no_sign():
    assert signs_of({"A dips": [9, 8, 0, 0, 9, 7, 8, 9]})[1] == []


@pytest.mark.parametrize(
    ("gap", "ends", "begins"), [(0, "ends_in_zeros", "begins_after_zeros"), (NONE, "ends", "begins")]
)
def test_a_new_name_is_reported_with_the_old_and_its_past_is_not_zero(gap, ends, begins):
    places, signs = signs_of({"A old": [9] * 4 + [gap] * 4, "A new": [gap] * 4 + [9] * 4})
    assert [tuple(vars(sign).values()) for sign in signs] == [
        (ends, "A old", 2004, ("A new",)),
        (begins, "A new", 2005, ("A old",)),
    ]
    assert np.isnan(usable_counts(places, signs)[-1]).tolist() == [True] * 4 + [False] * 4
    assert np.array(places.names)[find_defunct(places, signs)].tolist() == ([] if gap == 0 else ["A old"])


def test_wards_too_small_to_tell_alone_are_found_together():
    ward = [0] * 4 + [1] * 4
    assert signs_of({"A city east": ward})[1] == []
    wards = {f"A city {name}": ward for name in ("east", "west", "north", "south")}
    assert [(sign.location, sign.year) for sign in signs_of(wards)[1]] == [(name, 2005) for name in wards]


def test_a_first_outbreak_keeps_the_zeros_that_make_it_stand_out():
    places, signs = signs_of({"A quiet": [0] * 7 + [15]})
    assert [sign.kind for sign in signs] == ["appears"]
    assert np.array_equal(usable_counts(places, signs), places.counts)


def test_a_city_beside_its_own_wards_is_reported():
    (sign,) = signs_of({"A city": [5] * 8, "A city east": [3] * 8})[1]
    assert (sign.kind, sign.location, sign.related) == ("overlaps", "A city", ("A city east",))
