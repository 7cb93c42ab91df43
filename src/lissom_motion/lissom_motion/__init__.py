"""The motion node: goals and streamed targets in; setpoints out."""
