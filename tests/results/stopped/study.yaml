title: Every analysis
currency: GBP
parameters:
  c: {dist: gamma, mean: 80, se: 20}
  q: {dist: normal, mean: 1, se: 0.3}
outcomes: {cost: {}, qaly: {}}
strategies:
  Old: {end: {cost: 0, qaly: 1}}
  New: {end: {cost: c, qaly: 1 + q}}
analysis:
  draws: 60
  threshold: 100
  thresholds: [50, 100]
  severity_weight: 1.2
  evppi: true
  global: {method: morris, samples: 4}
  scenarios: {Cheap: {parameters: {c: 10}}}
  subgroups: {All: {weight: 1}}
