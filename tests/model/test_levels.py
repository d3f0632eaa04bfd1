"""Levels as amounts of a unit."""

import pytest

from blockfactorial._model.factors import midpoint


@pytest.mark.parametrize(
    ("low", "high", "middle"),
    [
        (150, 180, 165),
        (0.1, 0.2, 0.15),
        ("150 C", "180 C", "165 C"),
        ("5%", "10%", "7.5%"),
        ("-20 °C", "5°C", "-7.5 °C"),
        ("$5", "$8", "$6.5"),
        (0, "5 mg/l", "2.5 mg/l"),
        ("1,5 bar", "2,5 bar", "2 bar"),
        ("1,5", 2, "1,75"),
        ("1 000 rpm", "2'000 rpm", "1500 rpm"),
        ("1.000,5", "2.000", "1500,25"),
        ("−5 °C", "5 °C", "0 °C"),
        ("5 g m–2", "7 g m–2", "6 g m–2"),
        ("1.500", "2.500", 2),
        ("1,500", "2,500", None),
        ("30 s", "2 min", None),
        ("Lot 1", "Lot 2", None),
        ("1st", "2nd", None),
        ("5-HT", "6-HT", None),
        ("007", "009", None),
        (False, True, None),
    ],
)
def test_midpoint(low, high, middle):
    assert midpoint((low, high)) == middle
