from ....models.acquisition import *  # noqa: F403
