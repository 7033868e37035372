"""For each start: descend, judge, and keep the best."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np

from .._descend.stops import RAN_OFF
from .._engine.clock import OUT_OF_TIME
from .._engine.options import RunOptions
from .._engine.status import Halt, Status, Verdict
from .._engine.workers import INTERRUPTED, each_task
from .escape import escaped
from .finish import finished
from .follow import followed
from .instance import Instance
from .integers import Rounding
from .plan import Plan, Task, batches
from .run import Run, Start, best
from .runner import Runner
from .starts import Starts
from .status import Answer, answer, unread


def search(runner: Runner, plan: Plan, given: Start) -> Answer:
    """Search from the given start, which has NaN where it is left to chance."""
    job, runs, cut = _Job(runner, plan), list[Run](), None
    options = runner.options
    starts = Starts(runner.instance, runner.way().program, options.seed, options.clock)
    try:
        for batch in batches(runner, plan, starts, given, runs):
            found, cut = job.run_all(batch, first=len(runs))
            runs += found
            if cut or runs[-1].ends_search:
                break
    except Halt as halt:  # no start could be drawn
        cut = halt.verdict
    except KeyboardInterrupt:
        cut = INTERRUPTED
    runs = runs or [Run(given, np.nan_to_num(given.x), cut or OUT_OF_TIME)]
    k = runs.index(best(runs))
    runs[k], judged = finished(runner, runs[k], plan.escape)
    return answer(runner, starts.region, plan, runs, runs[k], judged, cut)


@dataclass
class _Job:
    """What happens to one start, in this process or in a worker."""

    runner: Runner
    plan: Plan

    def run_all(self, batch: list[Task], first: int) -> tuple[list[Run], Verdict | None]:
        """The runs of a batch whose starts count from `first`, and what cut it short."""
        n_jobs, clock = self.plan.n_jobs if len(batch) > 1 else 1, self.runner.options.clock
        tasks = enumerate(batch, first)
        found, cut = each_task(self, _Job.run, tasks, n_jobs, attrgetter("ends_search"), clock)
        return list(found.values()), cut

    def run(self, k: int, task: Task) -> Run:
        """Start k has random numbers of its own, whichever worker takes it."""
        runner, (start, leader) = self.runner, task
        rng = np.random.default_rng([runner.options.seed, k])
        may_drop = self.plan.starts is None and not runner.lattice  # a run that falls behind
        run = runner.from_start(start, rng, leader if may_drop else None)
        if run.ends_search or run.stop.status == Status.STOPPED:
            return run
        if self._rounding:
            return self._rounding.finished(run, rng)
        if run.stop == RAN_OFF and run.is_feasible:
            return followed(runner, run)
        return escaped(runner, run, rng, leader) if self.plan.escape else run

    @cached_property
    def _rounding(self) -> Rounding | None:
        return self.runner.lattice and Rounding(self.runner, self.runner.lattice)

    def __reduce__(self) -> tuple:
        return _Job, (self.runner, self.plan)


def solve(
    read: Callable[[], Instance], shape: tuple[int, ...], options: RunOptions, plan: Plan,
    given: Start,
) -> Answer:  # fmt: skip
    """Read a model and search it. The time limit and Ctrl-C hold while it is being read too."""
    try:
        runner = Runner(read(), options, given.wish)
        runner.way()
    except Halt as halt:
        return unread(halt.verdict, given, shape)
    except KeyboardInterrupt:
        return unread(INTERRUPTED, given, shape)
    set_up = options.clock.elapsed
    found = search(runner, plan, given)
    found.result.compile_time += set_up * (found.result.solver != "function")
    return found
