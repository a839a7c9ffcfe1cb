"""What the examples, benchmarks and paper reproductions share."""
