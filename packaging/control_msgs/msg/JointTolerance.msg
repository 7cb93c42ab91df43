# For each tolerance, 0 keeps the default and -1 disables it.

string name
float64 position
float64 velocity
float64 acceleration
