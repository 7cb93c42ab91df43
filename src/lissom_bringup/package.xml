<?xml version="1.0"?>
<package format="3">
  <name>lissom_bringup</name>
  <version>0.1.0</version>
  <description>Which nodes an arm needs, with the launch file, robot files, URDF and RViz settings.</description>
  <maintainer email="lissom@example.org">Lissom maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>lissom_control</exec_depend>
  <exec_depend>lissom_core</exec_depend>
  <exec_depend>lissom_drivers</exec_depend>
  <exec_depend>lissom_motion</exec_depend>
  <exec_depend>lissom_ros</exec_depend>
  <exec_depend>lissom_shape</exec_depend>
  <exec_depend>lissom_sim</exec_depend>
  <exec_depend>lissom_view</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>robot_state_publisher</exec_depend>
  <exec_depend>ros2bag</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosbag2_storage_default_plugins</exec_depend>
  <exec_depend>rosbag2_transport</exec_depend>
  <exec_depend>rviz2</exec_depend>
  <exec_depend>xacro</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
