import logging
from functools import partial

import pytest

from speedcast.cli.jobs import Failure, Workers
from speedcast.errors import DriveError


@pytest.mark.parametrize("jobs", [1, 2])
def test_order_failures_and_warnings_are_the_same_everywhere(jobs, caplog):
    def halve(number):
        if number == 1:
            raise DriveError("1 is odd")
        if number == 2:
            logging.getLogger("speedcast.test").warning("2 is small")
        return number / 2

    tasks = {f"task {n}": partial(halve, n) for n in (8, 1, None, 2)}
    first, odd, broken, last = Workers(jobs).run(tasks)
    assert (first, odd, last) == (4, Failure("task 1", "1 is odd"), 1)
    assert broken.error.startswith("task None: unexpected TypeError")
    assert caplog.messages.count("2 is small") == 1
