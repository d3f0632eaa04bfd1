"""The arguments of the public functions, checked and turned into a request.

An argument may come in many forms, and the layers below know only one. The factors may be a count, names, a dict,
text or a file, and all become `Factors`. Whatever else names a factor becomes its position. So

    experiment("Heat, Time, Dose", require="Heat:Dose", hard_to_change="Time")

reaches the planner as a `Request` that requires the term (0, 2) and holds factor 1. A bad argument is refused here,
with its cause and its cure.
"""
