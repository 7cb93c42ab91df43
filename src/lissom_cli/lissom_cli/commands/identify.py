"""`lissom identify`: fit the dynamics to a pressure log."""

import typer

from lissom_cli.arguments import Robot, open_arm
from lissom_cli.logs.options import LogOptions, LogPath, with_log_options
from lissom_cli.reports.options import Check, Fitted, Hold, Page

app = typer.Typer()


@app.command()
@with_log_options
def identify(
    robot: Robot,
    log: LogPath,
    output: Fitted,
    options: LogOptions,
    check: Check = None,
    report: Page = None,
    hold: Hold = None,
) -> None:
    """Fit the dynamics to a log of pressures with lengths, angles or tip positions."""
    from lissom_cli.logs.progress import progress_bar
    from lissom_cli.logs.recordings import read_recording
    from lissom_cli.reports.comparisons import compare_runs
    from lissom_cli.reports.content import Report
    from lissom_cli.reports.delivery import Delivery
    from lissom_core.fitting import identification
    from lissom_core.fitting.mechanics import mechanics_of

    arm = open_arm(robot)
    mechanics_of(arm.robot)  # names a missing block before any column is missed
    delivery = Delivery(output, report, arm.robot, [log, check])
    recordings = {
        role: read_recording(path, arm, options)
        for role, path in (("fit", log), ("check", check))
        if path is not None
    }
    with progress_bar("Identifying") as progress:
        fit = identification.identify(
            arm.robot, recordings["fit"], hold=hold or (), progress=progress
        )
    comparisons = [
        comparison
        for role, recording in recordings.items()
        for comparison in compare_runs(role, recording, arm, fit.robot)
    ]
    delivery.hand_over(Report("identify", fit, comparisons))
