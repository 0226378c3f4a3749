# Six chargers share a cable of 40 kW, while the price of energy changes.
version: 1
rounds: 800
task:
  name: model
  model: chargers.py:charger
  inputs:
    hurry: {each: [1.0, 1.5, 2.0, 2.5, 3.0, 5.0]}
    most: {each: [11, 11, 22, 7, 22, 11]}
    price: {file: prices.csv}
graph: {name: ring}
network: {loss: 0.4, delay: [0, 3]}
