# Bedi, Koppel and Rajawat, V-A: twenty sensors estimate a field from late readings.
version: 1
rounds: 2500  # the paper's text gives no T
task:
  name: field
  agents: 20
  variance: 50
  lag: 10
  # The paper gives neither. Both were chosen after seeing results.
  fixed_lag: true
  spread: 5
law:
  name: async_saddle_point
  step: 0.00630957  # 10^-2.2
  damping: 1000
  tighten: 0
  cautious: false
  doubling: false
  feedback: gradient
graph: {name: grid}
record: {regret: static, every: 10}
