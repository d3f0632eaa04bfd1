"""Fit a requirements graph to stored templates.

A template is the best design with one profile of group sizes. The templates are tried in ranking
order, and the first whose estimability graph holds the request is the answer, unless an earlier
profile is still *open*. Say a template with the groups ABC, DE and FG fails. If the request does not
even fit the pairs between those groups, no design with that profile can serve. If it does, the
failure came from aliasing, and another fraction with the same profile might alias other pairs.
Then `scanning` has to settle the matter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ...runtime.jit import FOUND, NONE, STOPPED, Clock, Control
from .embedding import Work, complete_mapping, embed, new_work
from .requirements import Pattern, make_pattern


class TemplateGraphs(NamedTuple):
    """The templates of one cell in ranking order. A line holds, for each factor, the word of its partners."""

    estimable: Ints
    between_groups: Ints  # estimable or aliased


class Walk(NamedTuple):
    status: int
    template: int
    mapping: list[int]  # each factor's column in the template
    first_open: int  # the first template that failed without settling its profile, or -1


class _Progress(NamedTuple):
    """Arrays of one number each, so that a stopped kernel can go on where it was."""

    template: Ints
    first_open: Ints


def walk_templates(graph: Sequence[int], graphs: TemplateGraphs, clock: Clock) -> Walk:
    """Find the first template that holds the requirements graph."""
    n = len(graph)
    work = new_work(n)
    progress = _Progress(template=np.zeros(1, np.int64), first_open=np.full(1, -1, np.int64))
    status = clock.run(_walk, make_pattern(graph), graphs, progress, work, small=n < 63)
    mapping = complete_mapping(work.image.tolist()) if status == FOUND else []
    return Walk(status, int(progress.template[0]), mapping, int(progress.first_open[0]))


def _walk(pattern: Pattern, graphs: TemplateGraphs, progress: _Progress, work: Work, control: Control) -> int:
    for template in range(progress.template[0], len(graphs.estimable)):
        progress.template[0] = template
        estimable, between = graphs.estimable[template], graphs.between_groups[template]
        status = embed(pattern, estimable, work, control)
        if status != NONE:
            return status
        aliased = 0
        for factor in range(len(estimable)):
            aliased |= estimable[factor] ^ between[factor]
        if aliased and progress.first_open[0] < 0:
            status = embed(pattern, between, work, control)
            if status == STOPPED:
                return STOPPED
            if status == FOUND:
                progress.first_open[0] = template
    return NONE
