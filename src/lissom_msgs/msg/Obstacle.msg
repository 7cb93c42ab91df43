# One solid that the arm keeps clear of. Lengths are in metres.

uint8 SPHERE=1      # radius
uint8 CAPSULE=2     # radius, length; its axis is the pose's z
uint8 BOX=3         # size
uint8 HALF_SPACE=4  # solid behind the pose's x-y plane, so that z points into free space

string name               # unique in the scene; an empty one is numbered
uint8 shape
geometry_msgs/Pose pose   # the centre
float64 radius
float64 length            # between the centres of a capsule's round ends
geometry_msgs/Vector3 size
