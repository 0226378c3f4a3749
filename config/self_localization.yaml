# Four robots on drifting wheels locate themselves, though only the first can see landmarks.
task: {name: self_localization, anchored: [0]}
network: {loss: 0.3, delay: [0, 3]}
robots: {patrol: [0.15, 0.15]}
