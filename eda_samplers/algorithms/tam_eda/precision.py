"""The limits that double precision sets to a search."""

LEAST_SIZE = 1e-13  # of a distribution; below it, points differ by rounding
TOLERANCE = 1e-12  # values that differ by a smaller share are equal
SAFE_TO_ADD = 1e300  # sums and differences of smaller values do not overflow
SAFE_TO_MULTIPLY = 1e100  # nor do products of up to three of these
