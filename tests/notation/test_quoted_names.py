"""Every argument finds a name in quotes, whatever signs it holds."""

import pytest

import blockfactorial as bf
from blockfactorial._arguments.request_arguments import read_request
from blockfactorial._model.names import split_names

NAMES = ["Heat: top", "Dose=high; late", "Salt & sugar, mixed", "Time"]
FACTORS = dict.fromkeys(NAMES, (1, 2))


@pytest.fixture(params=['""', "''", "``", "“”", "‘’"])
def quote(request):
    opening, closing = request.param
    return lambda name: opening + name + closing


def test_every_argument_takes_names_in_quotes(quote):
    heat, dose, salt, time = map(quote, NAMES)
    day = quote("Day: early/late")
    request = read_request(
        f"{heat}=1|2, {dose}=1|2, {salt}=1|2, Time=1|2",
        require=f"{heat}:{dose}",
        blocks=f"{day}=2 / Oven=2",
        hard_to_change=f"{day}: {heat}; Oven: {dose}, {salt}",
        exclude=f"{dose}=2 & {salt}=1; {heat}==1 & {time}={quote('2')}",
    )
    assert request == read_request(
        FACTORS,
        require=[NAMES[:2]],
        blocks='"Day: early/late"=2 / Oven=2',
        hard_to_change={"Day: early/late": NAMES[:1], "Oven": NAMES[1:3]},
        exclude=[{NAMES[1]: 2, NAMES[2]: 1}, {NAMES[0]: 1, "Time": 2}],
    )
    assert [grouping.held for grouping in request.groupings] == [(0,), (0, 1, 2)]
    assert request.excluded == (((1, 1), (2, -1)), ((0, -1), (3, 1)))


def test_lists_of_names_in_quotes(quote):
    listed = " ".join(map(quote, NAMES[:2]))
    assert read_request(FACTORS, hard_to_change=listed).rules.hard_to_change == (0, 1)
    assert read_request(", ".join(map(quote, NAMES))).factors.names == tuple(NAMES)
    grouping = " | ".join(map(quote, NAMES[:2])) + f" | {quote(NAMES[2])} Time"
    assert bf.from_grouping(grouping, factors=NAMES, runs=16, block_size=4).runs == 16


def test_a_quote_that_touches_a_word_is_part_of_it():
    assert split_names("Ann's dose, Bo's dose, 5\" pipe, 6\" pipe") == ["Ann's dose", "Bo's dose", '5" pipe', '6" pipe']
    factors = {"Pipe": ('5"', '6"'), "Rod": ('1"', '2"'), "Time": (1, 2)}
    assert read_request(factors, exclude='Pipe=5" & Rod=2"').excluded == (((0, -1), (1, 1)),)


def test_an_unknown_name_in_quotes_is_named_without_them():
    with pytest.raises(ValueError, match=r"'Tine' is not a factor\. Did you mean 'Time'"):
        read_request(FACTORS, exclude="`Tine`=1")
