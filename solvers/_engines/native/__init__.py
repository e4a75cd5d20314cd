"""The native engine: SIMD lanes and MPFR, in C."""
