# Bedi, Koppel and Rajawat, V-B: five moving cameras locate a target from late bearings.
# The paper gives only the number of cameras. The lag is that of its other experiment; the rest is chosen.
version: 1
rounds: 1000
task:
  name: localization
  agents: 5
  targets: 1
  dimensions: 3
  memory: false
  noise: 0.005  # this and the lap were chosen after seeing results
  lap: 50
  radius: 0.1
  lag: 10
law:
  name: async_saddle_point
  step: 0.05
  damping: 1
  tighten: 0
  cautious: false
  doubling: false
  feedback: gradient
graph: {name: ring}
record: {regret: static}
