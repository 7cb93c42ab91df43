"""Talk to a running arm from Python, one blocking call at a time."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Point, PoseStamped, Quaternion
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from lissom_core.errors import GoalError
from lissom_msgs.action import FollowPath, Reach
from lissom_ros import qos
from lissom_ros.frames import WORLD
from lissom_ros.runtime import Runtime

Feedback = Callable[[Any], None] | None


class Answer(NamedTuple):
    """How a goal ended, and the action's result message."""

    succeeded: bool
    result: Any


class ArmClient:
    """Sends goals and calls services. Each call spins `runtime` until it is answered.

    Every call raises GoalError if no arm answers within `patience` seconds.
    """

    def __init__(self, runtime: Runtime, namespace: str = "", patience: float = 10.0) -> None:
        self._runtime, self._patience = runtime, patience
        self.node: Node = runtime.add(
            Node,
            f"lissom_client_{os.getpid()}",
            namespace=namespace,
            start_parameter_services=False,
        )
        self._clients: dict[str, Any] = {}

    def reach(
        self,
        position: Sequence[float],
        *,
        frame: str = WORLD,
        orientation: Sequence[float] | None = None,
        tolerance: float = 0.0,
        feedback: Feedback = None,
    ) -> Answer:
        """Move the tip to x, y, z; with a quaternion x, y, z, w, point the tool as that does."""
        goal = Reach.Goal(tolerance=float(tolerance), use_direction=orientation is not None)
        goal.target.header.frame_id = frame
        goal.target.pose.position = _point(position)
        if orientation is not None:
            x, y, z, w = map(float, orientation)
            goal.target.pose.orientation = Quaternion(x=x, y=y, z=z, w=w)
        return self.send(Reach, "reach", goal, feedback)

    def follow_path(
        self,
        points: Iterable[Sequence[float]],
        speed: float = 0.0,
        *,
        frame: str = WORLD,
        feedback: Feedback = None,
    ) -> Answer:
        """Move the tip through points at `speed` metres a second."""
        goal = FollowPath.Goal(points=[_point(point) for point in points], speed=float(speed))
        goal.header.frame_id = frame
        return self.send(FollowPath, "follow_path", goal, feedback)

    def tip(self, timeout: float = 3.0) -> Point | None:
        """Return the estimated tip in `base_link`, or None if no shape node tells it in time."""
        poses: list[PoseStamped] = []
        listener = self.node.create_subscription(PoseStamped, "tip_pose", poses.append, qos.NEWEST)
        self._runtime.spin(lambda: poses, timeout)
        self.node.destroy_subscription(listener)
        return poses[-1].pose.position if poses else None

    def trigger(self, name: str) -> str:
        """Call `estop`, `enable` or `zero_encoders`. Raises GoalError if the arm refuses."""
        response = self.call(Trigger, name, Trigger.Request())
        if not response.success:
            raise GoalError(f"`{name}` was refused: {response.message}")
        return str(response.message)

    def call(self, service: Any, name: str, request: Any) -> Any:
        """Return a service's response."""
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service, name)
        self._wait(self._clients[name].service_is_ready, name)
        return self._answer(self._clients[name].call_async(request), name)

    def send(self, action: Any, name: str, goal: Any, feedback: Feedback = None) -> Answer:
        """Run any of the arm's actions to its end. A signal cancels the goal."""
        if name not in self._clients:
            self._clients[name] = ActionClient(self.node, action, name)
        client = self._clients[name]
        self._wait(client.server_is_ready, name)
        relay = None if feedback is None else lambda message: feedback(message.feedback)
        handle = self._answer(client.send_goal_async(goal, feedback_callback=relay), name)
        if not handle.accepted:
            raise GoalError(f"`{name}` rejected the goal. The motion node's log says why.")
        ended = handle.get_result_async()
        while not self._runtime.spin(ended.done, timeout=1.0):
            if self._runtime.stopping:
                handle.cancel_goal_async()
                self._answer(ended, name)
            elif not client.server_is_ready():
                raise GoalError("The arm went away before the goal ended.")
        return Answer(ended.result().status == GoalStatus.STATUS_SUCCEEDED, ended.result().result)

    def _answer(self, future: Future, name: str) -> Any:
        """Wait even through a signal: a request that has gone out must be seen to its end."""
        self._wait(future.done, name, interruptible=False)
        return future.result()

    def _wait(self, ready: Callable[[], bool], name: str, *, interruptible: bool = True) -> None:
        if self._runtime.spin(ready, self._patience, interruptible=interruptible):
            return
        if self._runtime.stopping:
            raise KeyboardInterrupt
        raise GoalError(
            f"No arm answers on {self.node.resolve_service_name(name)}. Start one with "
            "`lissom up ROBOT`, and check --namespace, --network and ROS_DOMAIN_ID."
        )


def _point(position: Sequence[float]) -> Point:
    x, y, z = map(float, position)
    return Point(x=x, y=y, z=z)
