"""at1sim's command line, with a check that all its processes make each collective call from the same place.

A decision that rests on one process's data then fails at once, and does not hang or mix up two sums.
FAULT names an exception that the last process raises alone, in step 3. BLOCK is the rows that are sent at a time.
"""

import builtins
import os
import sys

from at1sim.cli import main
from at1sim.runtime import processes

join = processes.join


def join_with_checks(world):
    from at1sim.runtime import distributed
    from at1sim.simulation import loop

    class Checked(type(world)):
        def allgather(self, item):
            frame, calls = sys._getframe(1), []
            while frame := frame.f_back:
                calls += [(frame.f_code.co_name, frame.f_lineno)] * ("contextlib" not in frame.f_code.co_filename)
            places, items = zip(*super().allgather((calls, item)), strict=True)
            assert all(each == calls for each in places), places
            return list(items)

    def measure(*arguments, real=loop.measure):
        step = real(*arguments)
        if step.number == 3 and "FAULT" in os.environ and world.rank == world.size - 1:
            raise getattr(builtins, os.environ["FAULT"])
        return step

    distributed.BLOCK, loop.measure = int(os.environ.get("BLOCK", distributed.BLOCK)), measure
    join(Checked(world))


processes.join = join_with_checks
main()
