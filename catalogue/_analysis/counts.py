"""Cautions for results that look like counts or proportions, and get no logistic fit."""

import re
import shlex

import numpy as np

from .._model.observed import Observed, Role
from .._model.runs import Floats, Marks

_NEAR_AN_END = 0.1  # of the range of a proportion
_OF_TOTALS = re.compile(
    r"^n$|total|trial|tries|attempt|out ?of|sample|size|tested|inspected|examined|checked|exposed|treated|made|"
    r"produced|sown|planted|seeds|visit|sent|shown|units|parts",
    re.IGNORECASE,
)
_OF_COUNTS = re.compile(
    r"success|fail|defect|reject|scrap|pass|good|bad|dead|died|death|kill|surviv|germinat|click|convers|sign|event",
    re.IGNORECASE,
)


def about_totals(sheet: Observed, response: str, done: Marks) -> list[str]:
    """Whole numbers beside a column that they may be counted out of. One that is merely larger is not enough."""
    counts = sheet.responses[response][done]
    if counts.min() < 0 or (counts != counts.round()).any() or response in sheet.repeats:
        return []
    found = []
    for heading, role in sheet.roles.items():
        totals = _whole_numbers(sheet, heading, done) if role in (Role.RESPONSE, Role.NOTE) else None
        if totals is None or (totals < np.maximum(counts, 1)).any() or (totals == counts).all():
            continue
        meets_an_end = counts.min() == 0 or (totals == counts).any()
        signs = [
            bool(_OF_TOTALS.search(heading)),
            not np.ptp(totals),
            meets_an_end or bool(_OF_COUNTS.search(response)),
        ]
        if any(signs):
            found.append((signs, heading))
    if not found:
        return []
    heading = max(found)[1]
    return [
        f"If {response} is a count out of {heading}, its share is what matters, and this analysis is not the right "
        f"one. For a logistic fit, add --response {shlex.quote(response)} --trials {shlex.quote(heading)} "
        f"(trials={heading!r})."
    ]


def _whole_numbers(sheet: Observed, heading: str, done: Marks) -> Floats | None:
    if heading in sheet.responses:
        values = sheet.responses[heading][done]
        return values if (values == values.round()).all() else None
    cells = np.array(sheet.table.get(heading, [""] * len(done)))[done]
    return cells.astype(float) if all(re.fullmatch(r"\s*[0-9]+(\.0*)?\s*", cell) for cell in cells) else None


def about_counts_as_shares(response: str, is_by_choice: bool) -> str:
    cause = "a transform was asked for" if is_by_choice else "that would overlook the whole plots"
    return f"{response} is analysed as a proportion and gets no logistic fit, since {cause}. The tests are rough."


def about_proportions(response: str, values: Floats) -> list[str]:
    """Results that look like proportions or percentages, and press against an end of their range."""
    low, high = values.min(), values.max()
    is_percent = "%" in response or "percent" in response.lower()
    whole = 100 if is_percent or high > 1 else 1
    near_low, near_high = low <= _NEAR_AN_END * whole, high >= (1 - _NEAR_AN_END / 2) * whole
    # Many things lie between 0 and 100. Unless the heading says percent, only a ceiling gives them away.
    looks_bounded = near_low or near_high if whole == 1 or is_percent else np.sum(values >= 98) >= 2
    if low < 0 or high > whole or not looks_bounded:
        return []
    return [
        f"If {response} is a proportion, some results lie near {0 if not near_high else whole}, where effects shrink "
        "and the noise changes. Give counts with --trials (trials=), or try --transform logit."
    ]
