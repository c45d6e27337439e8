import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info

from toolkit.threads import in_threads, one_blas_thread


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("MILLFEED_THREADS", "3")


def test_results_keep_their_order_across_threads():
    items, threads = zip(*in_threads(lambda item: (item, threading.get_ident()), range(20)), strict=True)
    assert items == tuple(range(20))
    assert len(set(threads)) > 1


def test_the_first_error_is_the_one_raised():
    def work(item):
        if item >= 8:
            raise ValueError(item)

    with pytest.raises(ValueError, match=r"^8$"):
        in_threads(work, range(20))


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_a_forked_child_does_not_wait_for_its_parents_threads():
    together = threading.Barrier(3)
    in_threads(lambda _: together.wait(60), range(3), least=1)  # the parent's pool is now full
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(in_threads, (abs, range(20))).get(60) == list(range(20))


def test_blas_gets_its_threads_back_after_calls_that_overlap_on_two_threads():
    def counts():
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    with ThreadPoolExecutor(1) as other:
        before, second = counts(), one_blas_thread()
        with one_blas_thread():
            other.submit(second.__enter__).result()
            assert counts() <= {1}
        other.submit(second.__exit__, None, None, None).result()
        assert counts() == before
