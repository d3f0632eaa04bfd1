"""Arithmetic in the finite field GF(q), as tables.

An element is a polynomial over the integers modulo a prime p, numbered by reading its coefficients as
digits in base p. In GF(4), 2 stands for x and 3 for x + 1:

>>> int(field(4).times[2, 2]), int(field(4).plus[2, 3])
(3, 1)
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints


class _Field(NamedTuple):
    plus: Ints
    minus: Ints
    times: Ints

    def inverse(self, element: int) -> int:
        return int(np.argmax(self.times[element] == 1))

    def square_signs(self) -> Ints:
        """For each element: 1 if it is a square, -1 if it is not, and 0 for zero."""
        signs = np.full(len(self.times), -1)
        signs[np.diag(self.times)] = 1
        signs[0] = 0
        return signs


def prime_factors(number: int) -> list[int]:
    """In rising order, each as often as it divides the number."""
    primes = []
    for divisor in range(2, number + 1):
        while number % divisor == 0:
            primes.append(divisor)
            number //= divisor
    return primes


def is_prime_power(number: int) -> bool:
    return len(set(prime_factors(number))) == 1


@cache
def field(order: int) -> _Field:
    """The field whose order is this prime power."""
    primes = prime_factors(order)
    prime = primes[0]
    places = prime ** np.arange(len(primes))
    digits = np.arange(order)[:, None] // places % prime
    plus = (digits[:, None] + digits[None, :]) % prime @ places
    minus = (digits[:, None] - digits[None, :]) % prime @ places
    # The products form a field exactly if no two elements but zero multiply to zero.
    tables = (_product_digits(digits, overflow, prime) @ places for overflow in digits[1:])
    return _Field(plus, minus, next(times for times in tables if times[1:, 1:].all()))


def _product_digits(digits: Ints, overflow: Ints, prime: int) -> Ints:
    """All products of polynomials, where the first power of x too high to keep equals `overflow`."""
    products = np.zeros((len(digits), *digits.shape), np.int64)
    shifted = digits
    for coefficients in digits.T:
        products += coefficients[:, None, None] * shifted
        highest = shifted[:, -1:]
        shifted = (np.hstack([np.zeros_like(highest), shifted[:, :-1]]) + highest * overflow) % prime
    return products % prime
