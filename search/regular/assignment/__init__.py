"""Place the user's factors on a design, so that the interactions which they require are estimable.

Both sides are graphs. The *pattern* joins factors whose interaction is required, and the *host* joins the positions
of a design whose interaction is estimable. A design serves if the pattern fits inside its host. The full factorial
of three factors in the groups {0, 1} and {2} has the host 0 - 2 - 1. So AB and AC can be had, with A at position 2:

>>> from ...runtime.jit import Clock
>>> from ..algebra import graph_of
>>> from .embedding import find_embedding
>>> find_embedding(graph_of([(0, 1), (0, 2)], 3), graph_of([(0, 2), (1, 2)], 3), Clock(1))[1]
[2, 0, 1]

    requirements      the pattern, studied once
    embedding         a pattern in one host
    least_bias        the same where required interactions may be aliased, or factors are held in blocks
    scanning          the first stored template that serves, or the best of all blockings of a list of fractions
    full_factorials   the best blocks without a fraction, by colouring the pattern
    groupings         all the different hosts of one fraction
"""
