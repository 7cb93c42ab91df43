"""`lissom demo`: the simulated arm reaches a few targets."""

import logging
import math
import os
from typing import Annotated, Any

import typer

from lissom_cli.arguments import View, open_arm
from lissom_cli.connection import open_runtime
from lissom_core.errors import GoalError

app = typer.Typer()
log = logging.getLogger("lissom")

TARGETS = 4


@app.command()
def demo(
    robot: Annotated[
        str, typer.Argument(metavar="[ROBOT]", help="A shipped robot's name, or a robot file.")
    ] = "continuum_arm",
    view: View = False,
) -> None:
    """Start the simulated arm, reach a few targets, and print each true error.

    With --view it waits for the browser, and stays up afterwards until Ctrl-C.
    """
    from geometry_msgs.msg import PoseStamped

    from lissom_bringup.graph import Options, arm_nodes
    from lissom_bringup.in_process import start_nodes
    from lissom_core.sampling import random_poses
    from lissom_ros import qos
    from lissom_ros.client import ArmClient
    from lissom_ros.conversions import to_vector

    # Names of its own keep its goals and frames away from any arm that is already running.
    namespace = f"demo_{os.getpid()}"
    specs = arm_nodes(Options(robot, namespace=namespace, tf_prefix=f"{namespace}_", view=view))
    arm = open_arm(robot)
    log.info("Starting %s in simulation.", robot)
    rest = arm.tip(arm.kinematics.rest)[:3, 3]
    tips = arm.tips(random_poses(arm, 10 * TARGETS, seed=3, spread=0.7))
    # Those out in front come first, so that the arm does not curl up round its own mount.
    targets = sorted(tips, key=lambda tip: bool(tip[:3, 3] @ rest < 0.7 * rest @ rest))[:TARGETS]
    with open_runtime(network=False) as runtime:
        nodes = start_nodes(runtime, specs)
        client = ArmClient(runtime, namespace)
        truth: dict[str, Any] = {}
        client.node.create_subscription(
            PoseStamped, "sim/tip_pose", lambda tip: truth.update(tip=tip.pose.position), qos.NEWEST
        )
        if "view" in nodes:
            log.info("Open %s to begin.", nodes["view"].url)
            runtime.spin(nodes["view"].server.get_clients, timeout=30.0)
        runtime.spin(lambda: truth, timeout=10.0)

        missed = 0
        for number, target in enumerate(targets, start=1):
            place = (arm.base_pose @ target)[:3, 3].round(9) + 0.0
            answer = client.reach(place.tolist())
            if runtime.stopping:
                raise KeyboardInterrupt
            error = math.dist(to_vector(truth["tip"]), target[:3, 3]) if truth else math.inf
            missed += not answer.succeeded
            print(
                f"Target {number} at ({', '.join(f'{x:6.3f}' for x in place)}) m: "
                f"true error {1e3 * error:.2f} mm. {answer.result.message}",
                flush=True,
            )
        if missed:
            raise GoalError(f"{missed} of {TARGETS} targets were not reached.")
        print(f"Reached all {TARGETS} targets, in simulation.", flush=True)
        if view:
            log.info("Drag the target in the browser. Ctrl-C stops the arm.")
            runtime.spin()
