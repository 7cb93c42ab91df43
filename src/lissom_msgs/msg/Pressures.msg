# Chamber pressures, matched by name.

std_msgs/Header header
string[] name
float64[] pressure  # pascals, gauge
