agency: National Institute for Health and Care Excellence (NICE), England
guideline: "NICE technology appraisal and highly specialised technologies guidance: the manual (PMG36)"
edition: that of 2022, with the thresholds in force from April 2026
currency: GBP
discount: {cost: 3.5%, effect: 3.5%}
threshold: 25000
thresholds: [25000, 35000]
severity_weights: [1, 1.2, 1.7]
severity_bands:
  - {weight: 1.2, absolute: 12, proportional: 0.85}
  - {weight: 1.7, absolute: 18, proportional: 0.95}
note: The range for technology appraisals is £25,000 to £35,000 per QALY. Unless the study chooses, its lower end is used.
