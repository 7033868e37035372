"""Following a curved constraint on which DCA has lost its hold.

Along such a curve the multiplier may grow without end, so that no penalty is enough. The polish
needs none. Within a box that grows with x, it finds a distant minimum or shows that there is none.
"""

from dataclasses import replace

from .._descend.program import Trial
from .._descend.stops import ON_A_CURVE
from .._engine.workers import INTERRUPTED
from .._judge.unbounded import keeps_gaining
from .run import Run
from .runner import Runner

_RADIUS = 9.0  # lengths, so that x can grow tenfold in each box
_BOXES = 20


def followed(runner: Runner, run: Run) -> Run:
    """The run from its point on, which is feasible or nearly so."""
    if (polish := runner.polish(runner.way(run.way), is_last=True)) is None:
        return run
    path = [runner.end_of(run)]
    try:
        while len(path) <= _BOXES and _is_moving_out(path) and runner.options.clock.remaining > 0:
            if (point := polish.polished(path[-1], _RADIUS)) is path[-1]:
                break
            path.append(point)
    except KeyboardInterrupt:
        return replace(run, stop=INTERRUPTED)
    if len(path) == 1:
        return run
    milestones = [(path[0].distance(point), point.objective) for point in path[1:]]
    is_endless = _is_moving_out(path) and runner.options.clock.remaining > 0
    is_endless = is_endless and keeps_gaining(runner.instance.model, None, milestones)
    x, stop = path[-1].flat[: len(run.x)], ON_A_CURVE if is_endless else run.stop
    later = runner.judged(replace(run, x=x, stop=stop, is_polished=True))
    return later if later.is_feasible else run


def _is_moving_out(path: list[Trial]) -> bool:
    """Whether the box, and not a minimum, has ended the last step."""
    return len(path) < 3 or path[0].distance(path[-1]) > 2 * path[0].distance(path[-2])
