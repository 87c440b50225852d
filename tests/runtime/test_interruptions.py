import signal
import subprocess
import sys
import textwrap
import weakref

import pytest

from at1sim.runtime import interruptions

PRELUDE = """
from signal import SIGINT, SIGTERM, raise_signal
from at1sim.runtime import process
from at1sim.runtime.interruptions import deferred, poll

class Doomed:
    def __del__(self):
        raise_signal(SIGTERM)

def work():
"""
BODIES = {
    "nested blocks": """
        with deferred(), deferred():
            raise_signal(SIGTERM)
            print("reached")
            poll()
            print("too far")
    """,
    "lost in a destructor": """
        Doomed()
        print("reached")
        poll()
        print("too far")
    """,
    "turned into another error": """
        try:
            raise_signal(SIGTERM)
        except KeyboardInterrupt:
            print("reached")
            raise ImportError("initialization failed") from None
    """,
    "repeated while the first is recorded": """
        try:
            raise_signal(SIGTERM)
        finally:
            raise_signal(SIGINT)
            print("reached")
    """,
}


def owned_process(body, afterwards=""):
    script = f"{PRELUDE}{textwrap.indent(textwrap.dedent(body), '    ')}\nprocess.run_as_main(work)\n{afterwards}"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    return result.returncode, result.stdout, result.stderr


@pytest.mark.parametrize("name", BODIES)
def test_a_signal_ends_the_process_in_good_order(name):
    assert owned_process(BODIES[name]) == (128 + signal.SIGTERM, "reached\n", "Interrupted.\n")


def test_a_signal_after_the_work_is_done_changes_nothing():
    assert owned_process("pass", afterwards="raise_signal(SIGINT)") == (0, "", "")


def test_a_signal_that_waits_keeps_nothing_alive(request):
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, earlier))

    def struck():
        local = set()
        signal.raise_signal(signal.SIGINT)
        return weakref.ref(local)

    with pytest.raises(KeyboardInterrupt), interruptions.deferred():
        survivor = struck()()
    assert survivor is None
