"""Models, solvers and controllers for soft and hyper-redundant arms. Needs no ROS."""
