from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401 (it loads a second BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from eda_samplers.common.blas import one_thread


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["internal_api"] == "openblas"}


@pytest.mark.skipif(not blas_threads(), reason="NumPy does not use OpenBLAS here")
def test_blas_gets_its_threads_back_when_another_thread_leaves_last():
    with threadpool_limits(2), ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        first.submit(one_thread.__enter__).result()
        second.submit(one_thread.__enter__).result()
        first.submit(one_thread.__exit__).result()
        inside = blas_threads()
        second.submit(one_thread.__exit__).result()
        assert (inside, blas_threads()) == ({1}, {2})
