"""Our use of HiGHS and the user's do not meet."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

import skewbox


def users_run(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    return highs.run()


@pytest.mark.parametrize("user_first", [False, True])
def test_the_user_may_choose_any_number_of_threads(user_first):
    def program():  # on a fresh thread, since HiGHS keeps a pool for each
        if user_first:
            users_run(4)
        found = skewbox.linprog([-1, -2], A_ub=[[1, 2]], b_ub=[4], threads=1)
        assert found.fun == pytest.approx(-4)
        return users_run(4)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(program).result() == highspy.HighsStatus.kOk
