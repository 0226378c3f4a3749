# Six robots follow their targets while their centroid stays near the base; on wheels under ROS.
version: 1
task: {name: follow}
network: {loss: 0.3, delay: [0, 3]}
robots: {body: kinematic}
