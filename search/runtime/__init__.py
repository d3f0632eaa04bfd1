"""The means to run a *kernel*, an inner loop written once in plain Python, interpreted or compiled by numba.

A kernel allocates nothing. It writes to arrays that it is given, and asks `exhausted` whether to stop. A `Clock`
runs it. A small one is interpreted while that is quicker than loading the compiler:

>>> import numpy as np
>>> from .jit import FOUND, STOPPED, Clock, exhausted
>>> def add_up(values, total, control):
...     total[0] = 0
...     for value in values:
...         if exhausted(control, 1):
...             return STOPPED
...         total[0] += value
...     return FOUND
>>> total = np.zeros(1, np.int64)
>>> Clock(10).run(add_up, np.arange(5), total, small=True) == FOUND, int(total[0])
(True, 10)

A search needs `jit`, which hands on the names of `control`, the word tricks of `bits` and perhaps a pool of
`threads`. The rest is loaded only to compile: `backend` with its `tuning` and the `fingerprint` that names its cache,
and `interpreting` in its place.
"""
