"""Every private name of scikit-learn's that the search needs, beside the hooks that a subclass overrides."""

from typing import Any

from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils._param_validation import Interval

__all__ = ["SEARCH_CONSTRAINTS", "BaseSearchCV", "Interval"]

SEARCH_CONSTRAINTS: dict[str, Any] = BaseSearchCV._parameter_constraints
