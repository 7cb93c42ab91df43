import numpy as np
from action_msgs.msg import GoalStatus
from muscle_trials import errors_through_nodes

from rig import Rig


def test_the_nodes_put_the_true_tip_on_targets():
    with Rig("muscle_arm") as rig:
        statuses, errors = np.transpose(errors_through_nodes(rig, 3, 1))
    assert (statuses == GoalStatus.STATUS_SUCCEEDED).all()
    assert errors.mean() <= 0.003
