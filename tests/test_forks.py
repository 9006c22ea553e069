import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
START = "import os, threading; from evsim._utils.forks import in_forks; me = os.getpid()\n"
WHERE = "print(in_forks(lambda i: (i, os.getpid() == me), range(3)))"


def printed(code):
    """In a process of its own, since pytest's workers have threads."""
    environment = os.environ | {"OMP_NUM_THREADS": "2"}
    command = [sys.executable, "-c", START + code]
    return subprocess.check_output(command, env=environment, text=True, timeout=60).strip()


def test_forks_do_the_work_and_keep_its_order():
    assert printed(WHERE) == "[(0, False), (1, False), (2, False)]"


def test_a_process_with_threads_is_not_forked():
    thread = "threading.Thread(target=threading.Event().wait, daemon=True).start()\n"
    assert printed(thread + WHERE) == "[(0, True), (1, True), (2, True)]"


def test_the_work_of_a_fork_that_dies_is_done_again():
    dying = "print(in_forks(lambda i: i if os.getpid() == me else os._exit(1), range(3)))"
    assert printed(dying) == "[0, 1, 2]"
