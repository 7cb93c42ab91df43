# The angles that each joint can hold under its present load.

std_msgs/Header header
string[] name
float64[] lower  # radians
float64[] upper  # radians
