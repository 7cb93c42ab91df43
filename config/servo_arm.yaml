# Four links lying flat on a table, each turned by a hobby servo on a Cytron SC16A controller.
#
# Published (Ahmmad, Khan, Rahman and Billah): the link lengths and width, the joint limits, the
# elbow, the servo values and the backlash. The speeds and the tolerance are our choice.
format: 1
name: servo_arm
kind: planar
links: [0.1, 0.1, 0.1, 0.1]
joint_limit_deg: 90
body_radius: 0.01
elbow: left

servos:
  min_count: 0  # +90 degrees
  max_count: 1462  # -90 degrees
  travel_deg: 180
  direction: -1
  offset_deg: 0
  speed_deg: 300
  backlash_deg: 3
  approach: rising
  order: together  # the paper moves one joint at a time: last_first

motion: {max_tip_speed: 0.5, max_joint_speed_deg: 90, ramp_time: 0.2, tolerance: 0.002}
