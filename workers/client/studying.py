"""A study: each variant is a run of its own, and a few at a time share one cluster.

Like `launching.py`, this module loads nothing heavy before the cluster starts.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from clearing.errors import InputError
from clearing.run import defaults
from workers.client.launching import check_workers
from workers.client.output import Output
from workers.client.work_folder import WorkFolder
from workers.settings import RETENTION_HOURS, cores

if TYPE_CHECKING:
    from clearing.case.case import CaseSource
    from clearing.comparing import Comparison


def study(
    case: "CaseSource",
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    variants: "Mapping[str, CaseSource] | Sequence[CaseSource] | None" = None,
    workers: int | None = None,
    redis: str | None = None,
    out: str | os.PathLike[str] | None = None,
    format: str = defaults.SWEEP_FORMAT,
    report: bool = defaults.REPORT,
    xlsx: bool = False,
    overwrite: bool = False,
    retention: float = RETENTION_HOURS,
    drain: bool = True,
    progress: bool = True,
    **options: Any,
) -> "Comparison":
    """Clear a case and its variants with the same draws, and compare them, as `clearing study` does.

    `vary` maps keys of `Case.changed` to their values. The other keywords are those of `sweep`, but a study is always
    drained. With `out`, the same call resumes after an interruption. If some variants fail, the ClearingError has the
    `Comparison` of the others as its `results`.
    """
    check_workers(workers, redis)
    if xlsx and out is None:
        raise InputError("xlsx: needs out, the folder to write")
    if options.get("live"):
        raise InputError("live: a study cannot be live")
    output = Output.of(out, format, report, overwrite)
    with ExitStack() as stack:
        destination = stack.enter_context(output.claimed_for_a_study())
        folder = stack.enter_context(WorkFolder(destination, output, workers or cores(), redis or None))

        from workers.client.variant_runs import VariantRuns, each_warning_once  # noqa: PLC0415 (NumPy and Celery)

        stack.enter_context(each_warning_once())
        runs = VariantRuns(case, vary, variants, options, folder, retention)
        runs.clear(progress)
        return runs.publish(xlsx)
