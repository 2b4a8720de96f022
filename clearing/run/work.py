"""The work of each job: a pure function from a run's stored values to a change in them.

The Celery task and `clear_day` both call `perform`.
"""

import time

from clearing.case.case import Case
from clearing.lp.highs import SolverClock
from clearing.run import day_jobs, window_jobs
from clearing.run.context import RunContext
from clearing.run.jobs import OF_A_WINDOW, Change, Job
from clearing.run.options import Options
from clearing.run.order import Order
from clearing.run.values import Values


class JobWork:
    def __init__(self, case: Case, options: Options, values: Values, tie_rule: bool = True) -> None:
        self.context, self.tie_rule = RunContext(case, options, values), tie_rule
        self.options, self.plan = options, self.context.plan

    def perform(self, job: Job, replan_seconds: float | None = None, clock: SolverClock | None = None) -> Change:
        """`replan_seconds`, given only on a live day, is how long a replan may take before the fallback is used.

        Whoever passes a `clock` can stop the job's solves with it.
        """
        now, clock, context = time.monotonic(), clock or SolverClock(), self.context
        clock.deadline, clock.seconds = now + self.options.solve_limit, 0.0
        chain = context.chain(job.interval if job.kind in OF_A_WINDOW else None)
        if job.kind == "sp":
            if job.interval in self.options.degraded:
                replan_seconds = 0
            deadline = None if replan_seconds is None else now + replan_seconds
            change = window_jobs.schedule(context, chain, job, clock, deadline, self.tie_rule)
        elif job.kind == "pp":
            change = window_jobs.price(context, chain, job, clock, self.tie_rule)
        else:
            work = {"forward": day_jobs.forward, "perfect": day_jobs.perfect, "settle": day_jobs.settle}
            change = work[job.kind](context, chain, job, clock)
        change.successors += Order(chain).successors(job)
        change.solver_seconds = clock.seconds
        return change
