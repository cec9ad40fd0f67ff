import random
import warnings

import pytest

from gemfold import InputError, Region
from gemfold.contacts.notation import parse_locus, parse_number


@pytest.mark.parametrize(("group", "mark"), [(",", "."), (".", ","), ("'", "."), ("\xa0", ","), ("", ",")])
def test_a_number_comes_back_from_the_notation_of_any_country(group, mark):
    rng = random.Random(0)
    for _ in range(300):
        value = round(rng.uniform(-1, 1) * 10 ** rng.randrange(10), 2)
        text = f"{value:,.2f}".translate({ord(","): group, ord("."): mark})
        assert parse_number(text) == parse_number(text, mark) == value


def test_a_lone_comma_before_three_digits_needs_the_mark():
    assert (parse_number("12,500", "."), parse_number("12,500", ",")) == (12_500, 12.5)
    assert (parse_number("12.500"), parse_number("0,125")) == (12.5, 0.125)
    with pytest.raises(InputError, match="two ways"):
        parse_number("12,500")


@pytest.mark.parametrize(
    ("text", "options"),
    [("", {}), ("1,2,3", {}), ("1.5", {"mark": ","}), ("1,200", {"mark": ".", "grouped": False})],
)
def test_what_is_no_number(text, options):
    with pytest.raises(InputError, match="not a number"):
        parse_number(text, **options)


@pytest.mark.parametrize(
    ("span", "start", "end"),
    [
        ("200-225 kb", 200_000, 225_000),
        ("1,200\N{EN DASH}1,225kb", 1_200_000, 1_225_000),
        ("0.5..1 Mb", 500_000, 10**6),
        ("200bp-225kb", 200, 225_000),
        ("5000-2M", 5000, 2 * 10**6),
        ("1-2M", 1, 2 * 10**6),
    ],
)
def test_regions_and_probes_are_read_alike(span, start, end):
    assert parse_locus(f"chrSim:{span}") == ("chrSim", start, end)
    with warnings.catch_warnings(action="ignore"):
        assert Region.parse(f"chrSim:{span}") == Region("chrSim", start, end)


def test_a_position_is_its_own_end():
    assert parse_locus("17") == ("", 17, 17)
