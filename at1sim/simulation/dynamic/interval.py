"""From one row to the next: take some time steps, and take them again on a finer mesh if they have outgrown theirs."""

import math
from dataclasses import replace

from at1sim.adapt.ahead import refined_for
from at1sim.dynamics.cfl import step_counts
from at1sim.dynamics.motion import Motion
from at1sim.dynamics.stepping import advanced
from at1sim.simulation import failures
from at1sim.simulation.load_step import StepSolver, Watch
from at1sim.solver.solution import Scheme

_STEPS_PER_MARKING = 24  # between two evaluations of the markers, which cost as much as about ten steps
_STEPS_PER_REPORT = 500


class IntervalSolver(StepSolver):
    """Its `iterations` are time steps."""

    def __call__(self, t: float, scheme: Scheme | None = None, watch: Watch | None = None) -> Motion:
        assert isinstance(self.last, Motion)
        may_refine = self.problem.case.amr.levels or any(each.is_ligament for each in self.problem.symmetry_planes)
        number, most = self._state.step + 1, _STEPS_PER_MARKING if may_refine else _STEPS_PER_REPORT
        now = replace(self.last, t=self._state.t, previous_phase=self.last.crack.phase, work=0.0)
        now, began = replace(now, peak_energy=self.peak_energy), self._state.t
        with failures.in_step(number, t):
            while began < t:
                left = int(step_counts(t - began, now.inertia.longest_step))
                steps = math.ceil(left / math.ceil(left / most))
                end = float(t) if steps == left else began + (t - began) * steps / left
                reached = advanced(now, end, steps)
                self.iterations += steps
                self._monitor(number, end, self.iterations, now.body.partition.whole.node_count)
                if finer := refined_for(self.problem, now, reached):
                    now = finer
                else:
                    now, began = replace(reached, peak_energy=max(now.peak_energy, reached.deformation.energy)), end
        return now
