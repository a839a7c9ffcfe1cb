"""The transistor equations through `minimize`, which models their nine residuals."""

from eda_samplers import minimize
from support.fits import TRANSISTOR_BOUNDS, transistor_residuals

result = minimize(transistor_residuals, TRANSISTOR_BOUNDS, residuals=True, target=1e-10, budget=20_000, seed=0)
print(result.message)
print(f"error {result.fun:.1e} after {result.nfev} evaluations at {result.x.round(4)}")
