"""`skewbox compare`."""

from __future__ import annotations

import argparse
from pathlib import Path

from skewbox._cli.flags import options_from
from skewbox._cli.outputs import check_outputs, prints_report, write_outputs
from skewbox._cli.progress import live_display
from skewbox._cli.terminal import Exit, note
from skewbox._compare.schedule import Job, carry_out, plan
from skewbox._compare.tables import alarm
from skewbox._result.result import Result
from skewbox._solving.solve import solve


def run(arguments: argparse.Namespace) -> Exit:
    files = arguments.configs or []
    check_outputs(arguments, [*arguments.models, *files])
    configs = [*(arguments.strategies or ()), *map(Path, files)]
    jobs = plan(arguments.models, configs or None, arguments.tolerances, options_from(arguments))
    with live_display("", quiet=arguments.quiet) as display:

        def solver(job: Job) -> Result:
            display.begin(
                f"{jobs.index(job) + 1}/{len(jobs)} {job.model_name}: "
                f"{job.config_name} at eps {job.config.eps:g}"
            )
            return solve(job.model, job.config, callback=display.update)

        comparison = carry_out(jobs, solver)
    texts = {"json": comparison.to_json, "csv": comparison.to_csv}
    written = write_outputs(arguments, comparison.summary, texts, comparison.plot)
    if comparison.contradictions:
        if not prints_report(arguments):
            note(alarm(comparison.contradictions))
        return Exit.REFUTED
    if not written:
        return Exit.BAD_INPUT
    return Exit.UNFINISHED if comparison.interrupted else Exit.OK
