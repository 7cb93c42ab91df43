"""`lissom view`: show a running arm or a replayed bag in a browser."""

from typing import Annotated

import typer

from lissom_cli.arguments import Namespace, Network
from lissom_cli.connection import open_runtime

app = typer.Typer()


@app.command()
def view(
    namespace: Namespace = "",
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Listen here. Whoever reaches it can move the arm."),
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65000, metavar="N", help="This port, or the next free one.")
    ] = 8080,
    network: Network = False,
) -> None:
    """Show a running arm or a replayed bag in a browser, until Ctrl-C."""
    with open_runtime(network=network) as runtime:
        from rclpy.parameter import Parameter

        from lissom_view.node import ViewNode

        parameters = [Parameter("host", value=host), Parameter("port", value=port)]
        runtime.add(ViewNode, namespace=namespace, parameter_overrides=parameters)
        runtime.spin()
