"""The Lorenz fit through Nevergrad."""

import nevergrad as ng

import eda_samplers.adapters.nevergrad  # noqa: F401 (registers the algorithms)
from support.fits import lorenz_error

parametrization = ng.p.Array(shape=(3,), lower=[0, 0, 0], upper=[20, 50, 5])
parametrization.random_state.seed(0)
optimizer = ng.optimizers.registry["TAMEDA"](parametrization, budget=400)
best = optimizer.minimize(lorenz_error)
print(f"error {best.loss:.1e} at sigma, rho, beta = {best.value.round(6)}")
