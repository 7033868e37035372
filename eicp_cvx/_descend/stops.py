"""Why a descent stops, beyond the limits and the user's own rules. None is a status yet."""

from .._engine.status import Status, Verdict

AT_REST = Verdict(Status.STALLED, "The steps have come to rest.")
PENALTY_TOO_LOW = Verdict(Status.STALLED, "The penalty is too low to enforce the DC constraints.")
LEAST_VIOLATION = Verdict(Status.STALLED, "No point nearby is closer to meeting the constraints.")
NO_INTEGER_POINT = Verdict(
    Status.SUBPROBLEM_FAILED,
    "Found no integer point that meets the constraints, and no proof that there is none. Raise "
    'starts, give the variables a feasible start, or name a solver such as solver="SCIP".',
)
RAN_OFF = Verdict(
    Status.SUBPROBLEM_FAILED,
    "The steps ran off to infinity without meeting the constraints. The model may be infeasible or "
    "unbounded. Add bounds on the variables.",
)
RECEDING = Verdict(
    Status.SUBPROBLEM_FAILED,
    "The steps ran off to infinity, with ever smaller gains. The best value may not be attained. "
    "Add bounds on the variables.",
)
BEATEN = Verdict(Status.STALLED, "This run cannot get below the best one.")
TOO_SLOW = Verdict(Status.MAX_ITER, "The cheap steps are too short.")
ON_A_RAY = Verdict(Status.UNBOUNDED, "The objective improves without bound.")
ON_A_CURVE = Verdict(
    Status.UNBOUNDED,
    "The objective kept improving far beyond the size of the data. It seems to be unbounded.",
)

ABORTED = (Status.TIME_LIMIT, Status.INTERRUPTED)
MAY_SUCCEED = (Status.STALLED, Status.SUBPROBLEM_FAILED)  # if the judge accepts the point
CUT_SHORT = (Status.MAX_ITER, Status.STOPPED, *ABORTED)
