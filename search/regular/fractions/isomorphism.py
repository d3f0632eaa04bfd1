"""Invariants of fractions, and an exact test of whether two are the same up to relabelling.

Two fractions are the same if an invertible linear map takes the points of one to those of the other.
So {1, 2, 4, 8, 7} (E = ABC) and {1, 2, 4, 8, 14} (E = BCD) are, by exchanging the bits 1 and 8, and
{1, 2, 4, 8, 15} is not. Every vector gets a *colour* that any such map must keep. Fractions with
different sets of colours differ. Otherwise a search tries images of the same colour for each unit vector.

`colours`, `scratch` and `image` have an entry for each vector of GF(2)^k.
"""

from ...runtime.bits import Ints, copy, fill, hadamard, lowest, mix
from ...runtime.jit import jitable


@jitable
def colour_vectors(points: Ints, colours: Ints, scratch: Ints) -> int:
    """Colour all of GF(2)^k so that isomorphisms keep colours; return a hash of the colouring.

    The lowest bit of a colour says exactly whether the vector is a point.
    """
    fill(colours, 0)
    for point in points:
        colours[point] = 1
    return refine_colours(colours, 1, scratch)


@jitable
def refine_colours(colours: Ints, exact_bits: int, scratch: Ints) -> int:
    """Mix into each vector's colour how it lies among the others, but keep `exact_bits`; return a hash of all."""
    for _ in range(2):
        copy(colours, scratch)
        hadamard(scratch)
        for run in range(len(scratch)):
            scratch[run] = mix(scratch[run])
        hadamard(scratch)
        for vector in range(len(colours)):
            colours[vector] = mix(scratch[vector] + colours[vector]) & ~exact_bits | colours[vector] & exact_bits
    total = 0
    for colour in colours:
        total += mix(colour)
    return total


@jitable
def isomorphic(colours: Ints, other_points: Ints, other_colours: Ints, image: Ints, tried: Ints) -> bool:
    """Search for an invertible linear map that keeps every colour, and so maps points to points.

    The first fraction must contain the unit vectors: their images are chosen one at a time.
    """
    k = lowest(len(colours))
    depth = image[0] = tried[0] = 0
    while 0 <= depth < k:
        if tried[depth] == len(other_points):
            depth -= 1
            continue
        target = other_points[tried[depth]]
        tried[depth] += 1
        unit, done = 1 << depth, 0
        while done < unit:
            mapped = image[done] ^ target
            if mapped == 0 or other_colours[mapped] != colours[unit + done]:
                break
            image[unit + done] = mapped
            done += 1
        if done == unit:
            depth += 1
            tried[depth] = 0
    return depth == k
