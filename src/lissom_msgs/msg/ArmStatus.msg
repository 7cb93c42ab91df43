# Whether the arm may move. Latched, and repeated while the simulator or driver lives.

std_msgs/Header header
bool enabled
string cause   # why the arm is stopped; empty while it is enabled
bool hardware  # true from the driver, false from the simulator
uint32 epoch   # rises by one each time a stopped arm is enabled
