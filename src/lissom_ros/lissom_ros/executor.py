"""A single-threaded executor that is cheap for topics and timers.

rclpy's own executors gather every entity of every node and build a new wait set for each
callback. With an arm's nodes in one process, that costs several times more than the callbacks.
This one keeps its wait set, calls plain subscription, timer and guard callbacks itself, and
leaves all else (services, actions, coroutines, QoS events) to the stock code.
"""

import functools
import inspect
import time
from collections.abc import Callable
from typing import Any

from rclpy.event_handler import EventHandler
from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.waitable import NumberOfEntities

EVENT_PERIOD = 0.5  # seconds between looks at QoS events, which only ever log a warning


class LeanExecutor(SingleThreadedExecutor):
    """Serves everything that is ready in each `spin_once`."""

    def __init__(self, **options: Any) -> None:
        self._entities: _Entities | None = None
        self._stock_due = 0.0
        super().__init__(**options)

    def add_node(self, node: Node) -> bool:
        self._entities = None
        return bool(super().add_node(node))

    def remove_node(self, node: Node) -> None:
        self._entities = None
        super().remove_node(node)

    def wake(self) -> None:
        """Look at everything anew. Nodes call this when they gain or lose an entity."""
        self._entities, self._stock_due = None, 0.0
        super().wake()

    def create_task(self, *args: Any, **kwargs: Any) -> Any:
        task = super().create_task(*args, **kwargs)
        self._stock_due = 0.0
        return task

    def spin_once(self, timeout_sec: float | None = None) -> None:
        self.serve(timeout_sec)

    def serve(self, timeout: float | None) -> bool:
        """Wait up to `timeout` seconds for work, do it, and say whether there was any."""
        entities = self._entities
        if entities is None:
            entities = self._entities = _Entities(self.get_nodes(), self._guard, self.context)
        try:
            work, other = entities.wait(timeout if self._stock_due else 0.0)
        except InvalidHandle:
            self._entities = None
            return True
        for do in work:
            do()
        other = other or not self._stock_due
        if other or time.monotonic() > self._stock_due:
            self._stock_due = time.monotonic() + EVENT_PERIOD
            self._serve_stock()
        return bool(work or other)

    def _serve_stock(self) -> None:
        while True:
            try:
                task, _, _ = self.wait_for_ready_callbacks(timeout_sec=0.0)
            except TimeoutException:
                return
            task()
            if task.done():
                task.result()  # raises what the callback raised


class _Entities:
    """The nodes' entities as of one moment, and a wait set that fits them."""

    def __init__(self, nodes: list[Node], executor_guard: Any, context: Any) -> None:
        self._subscriptions = [s for n in nodes for s in n.subscriptions]
        self._timers = [t for n in nodes for t in n.timers]
        self._guards = [executor_guard, *(g for n in nodes for g in n.guards)]
        self._services = [s.handle for n in nodes for s in n.services]
        self._clients = [c.handle for n in nodes for c in n.clients]
        self._actions = [w for n in nodes for w in n.waitables if not isinstance(w, EventHandler)]
        self._plain: dict[int, Callable[[], None]] = {
            entity.handle.pointer: functools.partial(serve, entity)
            for entities, arguments, serve in (
                (self._subscriptions, 1, _deliver),
                (self._timers, 0, _fire),
                (self._guards, 0, lambda guard: guard.callback()),
            )
            for entity in entities
            if _is_plain(entity.callback, arguments)
        }

        count = NumberOfEntities(
            *map(len, (self._subscriptions, self._guards, self._timers, self._clients)),
            len(self._services),
        )
        for action in self._actions:
            count += action.get_num_entities()
        self._wait_set = rclpy_implementation.WaitSet(
            count.num_subscriptions,
            count.num_guard_conditions,
            count.num_timers,
            count.num_clients,
            count.num_services,
            count.num_events,
            context.handle,
        )

    def wait(self, timeout: float | None) -> tuple[list[Callable[[], None]], bool]:
        """Return the plain callbacks that are due, and whether anything else is."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions:
            wait_set.add_subscription(subscription.handle)
        for timer in self._timers:
            wait_set.add_timer(timer.handle)
        for guard in self._guards:
            wait_set.add_guard_condition(guard.handle)
        for service in self._services:
            wait_set.add_service(service)
        for client in self._clients:
            wait_set.add_client(client)
        for action in self._actions:
            action.add_to_wait_set(wait_set)
        wait_set.wait(-1 if timeout is None or timeout < 0 else int(timeout * 1e9))

        ready = wait_set.get_ready_entities
        guards = ready("guard_condition")
        due = ready("timer") + guards + ready("subscription")
        work = [self._plain[key] for key in due if key in self._plain]
        if len(work) == len(due):
            return work, bool(ready("service") or ready("client"))
        for guard in self._guards:
            if guard.handle.pointer in guards and guard.handle.pointer not in self._plain:
                guard._executor_triggered = True  # waiting has cleared it, so leave word for rclpy
        return work, True


def _is_plain(callback: Any, arguments: int) -> bool:
    """Say whether rclpy would simply call `callback`, with no message info and no awaiting."""
    try:
        inspect.signature(callback).bind(*[None] * arguments)
    except (TypeError, ValueError):
        return False
    return not inspect.iscoroutinefunction(callback)


def _fire(timer: Any) -> None:
    try:
        if not timer.handle.is_timer_ready():
            return
        timer.handle.call_timer()
    except InvalidHandle:  # an earlier callback destroyed it
        return
    timer.callback()


def _deliver(subscription: Any) -> None:
    try:
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    except InvalidHandle:
        return
    if taken is not None:
        subscription.callback(taken[0])
