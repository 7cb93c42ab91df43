"""`lissom check`: validate a robot file, and say what it can be used for."""

from collections.abc import Callable

import typer

from lissom_cli.arguments import Robot, open_arm
from lissom_core.errors import MissingBlockError

app = typer.Typer()


@app.command()
def check(robot: Robot) -> None:
    """Validate a robot file, and say what it can be used for."""
    from lissom_drivers.wiring import wire

    arm = open_arm(robot)
    file, kinematics = arm.robot, arm.kinematics
    tip = (arm.base_pose @ arm.tip(kinematics.rest))[:3, 3].round(9) + 0.0
    sensed = f"{len(kinematics.names)} {arm.measurement_topic.replace('_', ' ')}"
    lines = [
        f"A {file.kind} arm with {sensed} and {len(arm.pressure_names)} valves.",
        f"Unloaded, its tip is at ({', '.join(f'{x:.3f}' for x in tip)}) m in world.",
        *arm.summary(),
    ]
    jobs: dict[str, Callable[[], object]] = {
        "shape, ik, calibrate": arm.solver,
        "simulate, demo, up": arm.plant,
        "up --hardware": lambda: (file.require(file.hardware, "hardware", "it"), wire(arm)),
    }
    for commands, prepare in jobs.items():
        try:
            prepare()
        except MissingBlockError as error:
            lines.append(f"{commands}: needs the `{error.block}` block.")
        else:
            lines.append(f"{commands}: ready.")
    print(f"{file.source} is valid.", *lines, sep="\n")
