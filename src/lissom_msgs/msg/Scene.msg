# Every obstacle that the arm knows of, in world. Latched.

std_msgs/Header header
Obstacle[] obstacles
