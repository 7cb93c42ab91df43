"""The actions that move the tip: `reach` and `follow_path`."""

import math

import numpy as np

import lissom_msgs.action
from lissom_core.errors import LissomError
from lissom_core.motion.mover import Outcome, check_finite
from lissom_core.motion.path import FollowPath, PathError
from lissom_core.motion.reach import Reach
from lissom_motion.server import GoalServer
from lissom_ros.conversions import to_rotation, to_vector


class ReachServer(GoalServer[Reach]):
    """Serves `reach`."""

    action = lissom_msgs.action.Reach
    name = "reach"

    def goal(self, request: lissom_msgs.action.Reach.Goal) -> Reach:
        """Bring the target into `base_link`."""
        pose = request.target.pose
        to_base = self.node.frames.to_base(request.target.header.frame_id)
        position, direction = to_vector(pose.position), None
        check_finite(position, "The target")
        if request.use_direction:
            axis = self.node.arm.kinematics.tool_axis
            direction = to_base[:3, :3] @ to_rotation(pose.orientation)[:, axis]
        return Reach(to_base[:3, :3] @ position + to_base[:3, 3], direction, request.tolerance)

    def feedback(self, goal: Reach) -> object:
        """Report the distance left."""
        return self.action.Feedback(error=goal.error(self.mover), progress=goal.progress)

    def result(self, goal: Reach, outcome: Outcome) -> object:
        """Report the measured error."""
        return self.action.Result(error=goal.error(self.mover), message=outcome.message)

    def refused(self, error: LissomError) -> object:
        """Report the reason. No distance is known, so it is infinite."""
        return self.action.Result(error=math.inf, message=str(error))


class PathServer(GoalServer[FollowPath]):
    """Serves `follow_path`."""

    action = lissom_msgs.action.FollowPath
    name = "follow_path"

    def goal(self, request: lissom_msgs.action.FollowPath.Goal) -> FollowPath:
        """Bring the points into `base_link`."""
        to_base = self.node.frames.to_base(request.header.frame_id)
        points = np.array([to_vector(point) for point in request.points]).reshape(-1, 3)
        with np.errstate(invalid="ignore", over="ignore"):  # FollowPath names such a point
            points = points @ to_base[:3, :3].T + to_base[:3, 3]
        return FollowPath(points, request.speed, request.tolerance)

    def feedback(self, goal: FollowPath) -> object:
        """Report the tracking error."""
        return self.action.Feedback(error=goal.lag, progress=goal.progress)

    def result(self, goal: FollowPath, outcome: Outcome) -> object:
        """Report the errors, and the point that failed."""
        return self.action.Result(
            error=goal.error(self.mover),
            rms_error=goal.rms_error,
            failed_point=goal.failed_point,
            message=outcome.message,
        )

    def refused(self, error: LissomError) -> object:
        """Report the reason."""
        index = error.index if isinstance(error, PathError) else -1
        return self.action.Result(error=math.inf, failed_point=index, message=str(error))
