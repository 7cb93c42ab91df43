"""The control node: setpoints and measurements in; pressure commands out."""
