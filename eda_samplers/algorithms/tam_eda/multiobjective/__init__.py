"""Several objectives: scalarized searches reach the Pareto front, and local surrogates fill its gaps."""
