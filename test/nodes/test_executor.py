"""The lean executor serves every kind of callback that rclpy's own does."""

import pytest
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import String

from lissom_ros.runtime import Runtime


@pytest.fixture
def runtime():
    with Runtime(handle_signals=False) as running:
        running.node = running.add(Node, "executor_test")
        yield running


def test_plain_and_unusual_callbacks_are_each_called_once(runtime):
    node, calls, gate = runtime.node, [], Future()

    async def awaiting(message):
        calls.append(await gate)

    async def guarded():
        calls.append("async guard")

    def open_gate():
        timer.cancel()
        gate.set_result("async")

    runtime.spin(timeout=0.05)  # entities that are made later count too
    node.create_subscription(String, "words", lambda message: calls.append(message.data), 1)
    node.create_subscription(String, "words", lambda message, info: calls.append("info"), 1)
    group = type(node.default_callback_group)()
    node.create_subscription(String, "words", awaiting, 1, callback_group=group)
    node.create_guard_condition(lambda: calls.append("guard")).trigger()
    node.create_guard_condition(guarded).trigger()
    timer = node.create_timer(0.05, open_gate)
    node.create_publisher(String, "words", 1).publish(String(data="plain"))
    assert runtime.spin(lambda: len(calls) >= 5, 30)
    runtime.spin(timeout=0.1)
    assert sorted(calls) == ["async", "async guard", "guard", "info", "plain"]


def test_a_callback_may_destroy_another_that_is_due(runtime):
    node, calls = runtime.node, []

    def first(message):
        calls.append("first")
        node.destroy_subscription(second)

    node.create_subscription(String, "words", first, 1)
    second = node.create_subscription(String, "words", calls.append, 1)
    node.create_publisher(String, "words", 1).publish(String())
    assert runtime.spin(lambda: calls, 30)
    runtime.spin(timeout=0.1)
    assert calls == ["first"]


def test_an_error_in_a_callback_is_not_swallowed(runtime):
    runtime.executor.create_task(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        runtime.spin(timeout=30)
