"""The shape node: measured lengths or angles in; TF, markers and the tip pose out."""
