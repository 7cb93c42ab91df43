"""From goals to timed setpoints, without ROS."""
