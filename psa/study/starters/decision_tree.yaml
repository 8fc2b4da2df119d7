# A starter study with invented numbers. Lines after # are comments.
# Change it, then: psa check FILE, psa evaluate FILE, psa run FILE.
format: 1
title: Surgery or medicine
currency: GBP

# A bare number is fixed. A distribution is sampled.
parameters:
  p_cure_medicine: {dist: beta, events: 55, n: 100, label: Cure with medicine, source: Your trial}
  p_cure_surgery: {dist: beta, events: 78, n: 100, label: Cure with surgery}
  p_harm: {dist: beta, mean: 4%, se: 1%, label: Complication of surgery}
  c_medicine: 800
  c_surgery: {dist: gamma, mean: 9000, se: 900, label: Cost of surgery}
  q_cured: {dist: normal, mean: 9, se: 0.4, label: QALYs if cured}
  q_ill: {dist: normal, mean: 7.5, se: 0.4, label: QALYs if not cured}

outcomes:
  cost: {}
  qaly: {}

strategies:
  Medicine:
    toll: {cost: c_medicine}  # A toll is a one-off amount.
    set: {p_cure: p_cure_medicine}  # This holds for all that follows.
    to: Response
  Surgery:
    toll: {cost: c_surgery}
    set: {p_cure: p_cure_surgery}
    next:  # A chance node. One branch may take the rest.
      Complication: {p: p_harm, toll: {cost: 4000, qaly: -0.5}, to: Response}
      No complication: {p: rest, to: Response}

# A subtree that several branches share.
events:
  Response:
    next:
      Cured: {p: p_cure, end: {qaly: q_cured}}
      Not cured: {p: rest, end: {cost: 3000, qaly: q_ill}}

analysis:
  threshold: 30000  # Willingness to pay for a QALY.
  draws: 10000
  seed: 1
