"""A single-threaded executor that is cheap for topics and timers.

rclpy's own executors gather every entity of every node and build a new wait set for each
callback. With an arm's nodes in one process, that costs several times more than the callbacks.
This one keeps its wait set, calls plain subscription and timer callbacks itself, and leaves all
else (services, actions, coroutines, QoS events) to the stock code when there is any.
"""

import inspect
import time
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
            timers, subscriptions, other = entities.wait(timeout if self._stock_due else 0.0)
        except InvalidHandle:
            self._entities = None
            return True
        for timer in timers:
            _fire(timer)
        for subscription in subscriptions:
            _deliver(subscription)
        other = other or not self._stock_due
        if other or time.monotonic() > self._stock_due:
            self._stock_due = time.monotonic() + EVENT_PERIOD
            self._serve_stock()
        return bool(timers or subscriptions or other)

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
        self._subscriptions = {s.handle.pointer: s for n in nodes for s in n.subscriptions}
        self._timers = {t.handle.pointer: t for n in nodes for t in n.timers}
        self._guards = [executor_guard, *(g for n in nodes for g in n.guards)]
        self._services = [s.handle for n in nodes for s in n.services]
        self._clients = [c.handle for n in nodes for c in n.clients]
        self._actions = [w for n in nodes for w in n.waitables if not isinstance(w, EventHandler)]
        self._plain = {key for key, s in self._subscriptions.items() if _is_plain(s.callback, 1)}
        self._plain |= {key for key, t in self._timers.items() if _is_plain(t.callback, 0)}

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

    def wait(self, timeout: float | None) -> tuple[list[Any], list[Any], bool]:
        """Return the plain timers and subscriptions that are ready, and whether anything else is."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions.values():
            wait_set.add_subscription(subscription.handle)
        for timer in self._timers.values():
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
        timers, subscriptions, guards = (
            ready("timer"),
            ready("subscription"),
            ready("guard_condition"),
        )
        other = bool(ready("service") or ready("client"))
        other = other or not self._plain.issuperset(timers + subscriptions)
        for guard in self._guards if guards else ():
            if guard.handle.pointer in guards:  # waiting has cleared it, so leave word for rclpy
                guard._executor_triggered = other = True
        return (
            [self._timers[key] for key in timers if key in self._timers and key in self._plain],
            [self._subscriptions[key] for key in subscriptions if key in self._plain],
            other,
        )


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
