# Six robots share out five goals in a warehouse. One dies on its way, and the spare takes its goal.
version: 1
rounds: 1000
map: maps/warehouse.yaml
task:
  name: assignment
  starts: [[7.7, 1.0], [7.7, 2.6], [7.7, 4.4], [7.7, 6.0], [9.3, 2.8], [9.3, 4.2]]
  goals: [[4.9, 0.7], [4.9, 2.6], [2.1, 2.6], [4.9, 4.4], [4.9, 6.3]]
network: {loss: 0.3, delay: [0, 3]}
failures: [{agent: 3, round: 200}]
