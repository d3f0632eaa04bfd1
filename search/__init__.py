"""GF(2) algebra and search kernels, on integers and arrays. Internal: names here may change.

A fraction in 2^k runs is n *points*, k-bit integers. A run is a k-bit integer too, and sets a
factor high when it shares an odd number of bits with the factor's point. A blocking is q runs,
the *rows* of X. A set of factors is an n-bit *word*, and a graph is one word per factor.
"""
