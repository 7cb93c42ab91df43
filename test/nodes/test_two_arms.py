import numpy as np
import pytest
from action_msgs.msg import GoalStatus

from lissom_ros import qos
from rig import Rig
from tf2_msgs.msg import TFMessage

TARGET = np.array([0.04, 0.0, 0.23])


def test_two_arms_share_only_world_and_the_global_topics():
    with Rig("trunk_section", namespace="left", tf_prefix="left_") as rig:
        right = rig.add_arm("servo_arm", namespace="right", tf_prefix="right_")
        messages = rig.listen(TFMessage, "/tf")
        static = qos.QoSProfile(depth=10, durability=qos.DurabilityPolicy.TRANSIENT_LOCAL)
        statics = rig.listen(TFMessage, "/tf_static", static)
        still = right["simulator"].plant.coordinates
        assert rig.reach(TARGET).wait().status == GoalStatus.STATUS_SUCCEEDED
        assert right["simulator"].plant.coordinates == pytest.approx(still)

        def topics(nodes):
            ends = [e for n in nodes.values() for e in (*n.publishers, *n.subscriptions)]
            return {end.topic_name for end in ends}

        shared = topics(rig.nodes) & topics(right)
        assert shared <= {"/tf", "/tf_static", "/diagnostics", "/clock", "/parameter_events"}
        assert len(statics) == 2
        for message in messages + statics:
            frames = {f for t in message.transforms for f in (t.header.frame_id, t.child_frame_id)}
            assert {frame.split("_")[0] for frame in frames} - {"world"} in ({"left"}, {"right"})
