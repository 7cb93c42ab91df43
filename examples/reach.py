"""Send a Reach goal with plain rclpy. Start `lissom up continuum_arm` first."""

import sys

import rclpy
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Point
from rclpy.action import ActionClient

from lissom_msgs.action import Reach
from lissom_ros.network import use_loopback

use_loopback()  # leave this out if the arm runs on another machine
rclpy.init()
node = rclpy.create_node("reach_example")
client = ActionClient(node, Reach, "reach")
if not client.wait_for_server(timeout_sec=30.0):
    sys.exit("No arm answers. Start one with `lissom up continuum_arm`.")

goal = Reach.Goal()
goal.target.header.frame_id = "world"
goal.target.pose.position = Point(x=0.2, y=0.1, z=0.5)
accepted = client.send_goal_async(goal)
rclpy.spin_until_future_complete(node, accepted)
ended = accepted.result().get_result_async()
rclpy.spin_until_future_complete(node, ended)

answer = ended.result()
print(f"{answer.result.message} Error: {1e3 * answer.result.error:.2f} mm.")
rclpy.shutdown()
sys.exit(answer.status != GoalStatus.STATUS_SUCCEEDED)
