<?xml version="1.0"?>
<package format="3">
  <name>lissom_ros</name>
  <version>0.1.0</version>
  <description>What every Lissom node shares: parameters, QoS, conversions, start and shutdown.</description>
  <maintainer email="lissom@example.org">Lissom maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>lissom_core</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
