"""Run an arm's nodes in this process."""

import importlib

from rclpy.node import Node
from rclpy.parameter import Parameter

from lissom_bringup.graph import NodeSpec
from lissom_ros.runtime import Runtime


def start_nodes(runtime: Runtime, specs: list[NodeSpec]) -> dict[str, Node]:
    """Add the nodes to `runtime`, and return them by name. A signal ends the list early.

    Raises:
        InputError: if a node cannot use its robot file or parameters.
    """
    nodes = {}
    for spec in specs:
        if runtime.stopping:
            break
        factory = getattr(importlib.import_module(f"{spec.package}.node"), spec.node_class)
        parameters = [Parameter(name, value=value) for name, value in spec.parameters.items()]
        nodes[spec.name] = runtime.add(
            factory, namespace=spec.namespace, parameter_overrides=parameters
        )
    return nodes
