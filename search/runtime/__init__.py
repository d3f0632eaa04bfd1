"""Linear algebra over GF(2) on packed words, and the means to run kernels compiled."""
