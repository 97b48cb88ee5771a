"""Running one job, and how that ended. An error is a result like any other."""

import time
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field

from flightval.core.errors import InputError
from flightval.core.steps import Outputs
from flightval.study.jobs import Job


@dataclass(frozen=True)
class Failure:
    """An error in one node. Those that need the node carry the same failure."""

    where: str
    message: str
    traceback: str = ""

    @classmethod
    def of(cls, where: str, error: BaseException) -> "Failure":
        """Only an error that nobody foresaw needs its type and traceback."""
        if isinstance(error, InputError):
            return cls(where, str(error))
        trace = "".join(traceback.format_exception(error))
        return cls(where, f"{type(error).__name__}: {error}", trace)

    def __str__(self) -> str:
        return f"{self.where}: {self.message}"


@dataclass(frozen=True)
class Outcome:
    """How a job ended. `seconds` is what it took when it was computed."""

    outputs: Outputs = field(default_factory=dict)
    failure: Failure | None = None
    cached: bool = False
    seconds: float = 0.0


def execute(job: Job, before: Mapping[str, Outcome]) -> Outcome:
    """Run a job on the outcomes of the nodes that it needs."""
    for outcome in before.values():
        if outcome.failure:
            return Outcome(failure=outcome.failure)
    start = time.perf_counter()
    try:
        outputs = job.run({name: each.outputs for name, each in before.items()})
    except (Exception, SystemExit) as error:  # it must cost only the claims that need this node
        return Outcome(failure=Failure.of(job.place, error))
    return Outcome(outputs, seconds=time.perf_counter() - start)
