"""`lissom view`: show a running arm or a replayed bag in a browser."""

from typing import Annotated

import typer

from lissom_cli.arguments import Namespace, Network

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
    from lissom_ros.network import use_loopback

    if not network:
        use_loopback()

    from rclpy.parameter import Parameter

    from lissom_ros.runtime import Runtime
    from lissom_view.node import ViewNode

    parameters = [Parameter("host", value=host), Parameter("port", value=port)]
    with Runtime() as runtime:
        runtime.add(ViewNode, namespace=namespace, parameter_overrides=parameters)
        runtime.spin()
