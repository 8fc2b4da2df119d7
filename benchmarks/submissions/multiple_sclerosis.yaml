title: Relapsing-remitting multiple sclerosis (illustrative)
description: >-
  Illustrative: every input is invented, but the size and kind are those of a company's submission to NICE.
  Twenty disability states (EDSS 0 to 9, relapsing-remitting or secondary progressive), of which seven are repeated for
  those on treatment. Treatment stops at EDSS 7, on conversion, or by discontinuation. Yearly cycles over 50 years.
reference_case: nice-2026

parameter_files: [multiple_sclerosis_parameters.csv]   # Both matrices, and all that goes by EDSS.

parameters:
  age_at_start: {value: 37, range: [30, 45], label: Age at the start}
  p_female: {dist: beta, events: 542, n: 821, label: Share of women}
  c_relapse: {dist: gamma, mean: 2260, se: 452, label: Cost of a relapse}
  du_relapse: {dist: beta, mean: 0.071, se: 0.013, label: Disutility during a relapse}
  days_relapse: {dist: gamma, mean: 46, se: 9.2, label: Days that a relapse lasts}
  du_spms: {dist: beta, mean: 0.045, se: 0.016, label: Disutility of secondary progression}
  hr_injectable: {dist: lognormal, median: 0.79, ci: [0.632, 0.988], label: "Injectable: hazard ratio of progression"}
  rr_injectable: {dist: lognormal, median: 0.66, ci: [0.574, 0.759], label: "Injectable: relapse rate ratio"}
  stop_injectable: {dist: beta, events: 118, n: 790, label: "Injectable: yearly discontinuation"}
  price_injectable: {value: 4000, range: [2800, 5200], label: "Injectable: yearly price"}
  first_year_injectable: {dist: gamma, mean: 680, se: 136, label: "Injectable: administration and monitoring, first year"}
  later_years_injectable: {dist: gamma, mean: 470, se: 94, label: "Injectable: administration and monitoring, later years"}
  harm_injectable: {dist: beta, mean: 0.012, se: 0.0024, label: "Injectable: disutility of adverse events"}
  hr_oral: {dist: lognormal, median: 0.68, ci: [0.544, 0.850], label: "Oral drug: hazard ratio of progression"}
  rr_oral: {dist: lognormal, median: 0.52, ci: [0.452, 0.598], label: "Oral drug: relapse rate ratio"}
  stop_oral: {dist: beta, events: 139, n: 1010, label: "Oral drug: yearly discontinuation"}
  price_oral: {value: 6900, range: [4830, 8970], label: "Oral drug: yearly price"}
  first_year_oral: {dist: gamma, mean: 870, se: 174, label: "Oral drug: administration and monitoring, first year"}
  later_years_oral: {dist: gamma, mean: 590, se: 118, label: "Oral drug: administration and monitoring, later years"}
  harm_oral: {dist: beta, mean: 0.009, se: 0.0018, label: "Oral drug: disutility of adverse events"}
  hr_new: {dist: lognormal, median: 0.53, ci: [0.424, 0.663], label: "New antibody: hazard ratio of progression"}
  rr_new: {dist: lognormal, median: 0.34, ci: [0.296, 0.391], label: "New antibody: relapse rate ratio"}
  stop_new: {dist: beta, events: 61, n: 820, label: "New antibody: yearly discontinuation"}
  price_new: {value: 8600, range: [6020, 11180], label: "New antibody: yearly price"}
  first_year_new: {dist: gamma, mean: 1840, se: 368, label: "New antibody: administration and monitoring, first year"}
  later_years_new: {dist: gamma, mean: 1115, se: 223, label: "New antibody: administration and monitoring, later years"}
  harm_new: {dist: beta, mean: 0.007, se: 0.0014, label: "New antibody: disutility of adverse events"}

tables:
  life_table: {file: invented_life_table.csv, index: Age, value: Total}
  effect_left: {rows: {0: 1, 2: 0.75, 5: 0.5}, outside: hold}   # Waning, by year.

define:
  age: age_at_start + time
  p_die: rate_to_prob(smr * (p_female * life_table(age, "Female") + (1 - p_female) * life_table(age, "Male")))
  hr_now: 1 - (1 - hr) * effect_left(time)
  hr_conversion: 1 - (1 - hr_now) / 2          # Half of the effect on progression.
  slowed: apply_hr(worse, hr_now) / worse      # Scales every move to a worse EDSS.
  loss_relapse: du_relapse * days_relapse / 365.25
  follow_up: first_year if time < 1 else later_years

outcomes:
  drug: {label: Drug acquisition}
  monitoring: {label: Administration and monitoring}
  care: {label: Care by EDSS}
  relapse_care: {label: Relapses}
  cost: {sum: [drug, monitoring, care, relapse_care]}
  qaly: {}
  life_years: {label: Life years (undiscounted)}

strategies:
  Supportive care:
    to: MS
    set: {treated: 0, hr: 1, rr: 1, p_stop: 0, price: 0, first_year: 0, later_years: 0, harm: 0}
  Injectable:
    to: MS
    set: {treated: 1, hr: hr_injectable, rr: rr_injectable, p_stop: stop_injectable, price: price_injectable, first_year: first_year_injectable, later_years: later_years_injectable, harm: harm_injectable}
  Oral drug:
    to: MS
    set: {treated: 1, hr: hr_oral, rr: rr_oral, p_stop: stop_oral, price: price_oral, first_year: first_year_oral, later_years: later_years_oral, harm: harm_oral}
  New antibody:
    to: MS
    set: {treated: 1, hr: hr_new, rr: rr_new, p_stop: stop_new, price: price_new, first_year: first_year_new, later_years: later_years_new, harm: harm_new}

models:
  MS:
    type: markov
    cycle: 1 year
    horizon: 50 years
    start:
      Treated 0: baseline.edss0 * treated
      RRMS 0: baseline.edss0 * (1 - treated)
      Treated 1: baseline.edss1 * treated
      RRMS 1: baseline.edss1 * (1 - treated)
      Treated 2: baseline.edss2 * treated
      RRMS 2: baseline.edss2 * (1 - treated)
      Treated 3: baseline.edss3 * treated
      RRMS 3: baseline.edss3 * (1 - treated)
      Treated 4: baseline.edss4 * treated
      RRMS 4: baseline.edss4 * (1 - treated)
      Treated 5: baseline.edss5 * treated
      RRMS 5: baseline.edss5 * (1 - treated)
      Treated 6: baseline.edss6 * treated
      RRMS 6: baseline.edss6 * (1 - treated)
    events:
      Reach 0: {next: {RRMS 0: p_stop, Treated 0: rest}}
      Reach 1: {next: {RRMS 1: p_stop, Treated 1: rest}}
      Reach 2: {next: {RRMS 2: p_stop, Treated 2: rest}}
      Reach 3: {next: {RRMS 3: p_stop, Treated 3: rest}}
      Reach 4: {next: {RRMS 4: p_stop, Treated 4: rest}}
      Reach 5: {next: {RRMS 5: p_stop, Treated 5: rest}}
      Reach 6: {next: {RRMS 6: p_stop, Treated 6: rest}}
    states:
      Treated 0:
        set: {smr: smr0, relapses: relapses_rr0 * rr, worse: rr0.to1 + rr0.to2 + rr0.to3 + rr0.to4 + rr0.to5 + rr0.to6 + rr0.to7 + rr0.to8 + rr0.to9}
        reward: {care: c0, relapse_care: relapses * c_relapse, qaly: u0 - carer0 - relapses * loss_relapse - harm, life_years: 1, drug: price, monitoring: follow_up}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 1: apply_hr(convert0, hr_conversion)
              Relapsing:
                p: rest
                next:
                  Reach 0: rest
                  Reach 1: rr0.to1 * slowed
                  Reach 2: rr0.to2 * slowed
                  Reach 3: rr0.to3 * slowed
                  Reach 4: rr0.to4 * slowed
                  Reach 5: rr0.to5 * slowed
                  Reach 6: rr0.to6 * slowed
                  RRMS 7: rr0.to7 * slowed
                  RRMS 8: rr0.to8 * slowed
                  RRMS 9: rr0.to9 * slowed
      Treated 1:
        set: {smr: smr1, relapses: relapses_rr1 * rr, worse: rr1.to2 + rr1.to3 + rr1.to4 + rr1.to5 + rr1.to6 + rr1.to7 + rr1.to8 + rr1.to9}
        reward: {care: c1, relapse_care: relapses * c_relapse, qaly: u1 - carer1 - relapses * loss_relapse - harm, life_years: 1, drug: price, monitoring: follow_up}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 2: apply_hr(convert1, hr_conversion)
              Relapsing:
                p: rest
                next:
                  Reach 0: rr1.to0
                  Reach 1: rest
                  Reach 2: rr1.to2 * slowed
                  Reach 3: rr1.to3 * slowed
                  Reach 4: rr1.to4 * slowed
                  Reach 5: rr1.to5 * slowed
                  Reach 6: rr1.to6 * slowed
                  RRMS 7: rr1.to7 * slowed
                  RRMS 8: rr1.to8 * slowed
                  RRMS 9: rr1.to9 * slowed
      Treated 2:
        set: {smr: smr2, relapses: relapses_rr2 * rr, worse: rr2.to3 + rr2.to4 + rr2.to5 + rr2.to6 + rr2.to7 + rr2.to8 + rr2.to9}
        reward: {care: c2, relapse_care: relapses * c_relapse, qaly: u2 - carer2 - relapses * loss_relapse - harm, life_years: 1, drug: price, monitoring: follow_up}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 3: apply_hr(convert2, hr_conversion)
              Relapsing:
                p: rest
                next:
                  Reach 0: rr2.to0
                  Reach 1: rr2.to1
                  Reach 2: rest
                  Reach 3: rr2.to3 * slowed
                  Reach 4: rr2.to4 * slowed
                  Reach 5: rr2.to5 * slowed
                  Reach 6: rr2.to6 * slowed
                  RRMS 7: rr2.to7 * slowed
                  RRMS 8: rr2.to8 * slowed
                  RRMS 9: rr2.to9 * slowed
      Treated 3:
        set: {smr: smr3, relapses: relapses_rr3 * rr, worse: rr3.to4 + rr3.to5 + rr3.to6 + rr3.to7 + rr3.to8 + rr3.to9}
        reward: {care: c3, relapse_care: relapses * c_relapse, qaly: u3 - carer3 - relapses * loss_relapse - harm, life_years: 1, drug: price, monitoring: follow_up}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 4: apply_hr(convert3, hr_conversion)
              Relapsing:
                p: rest
                next:
                  Reach 0: rr3.to0
                  Reach 1: rr3.to1
                  Reach 2: rr3.to2
                  Reach 3: rest
                  Reach 4: rr3.to4 * slowed
                  Reach 5: rr3.to5 * slowed
                  Reach 6: rr3.to6 * slowed
                  RRMS 7: rr3.to7 * slowed
                  RRMS 8: rr3.to8 * slowed
                  RRMS 9: rr3.to9 * slowed
      Treated 4:
        set: {smr: smr4, relapses: relapses_rr4 * rr, worse: rr4.to5 + rr4.to6 + rr4.to7 + rr4.to8 + rr4.to9}
        reward: {care: c4, relapse_care: relapses * c_relapse, qaly: u4 - carer4 - relapses * loss_relapse - harm, life_years: 1, drug: price, monitoring: follow_up}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 5: apply_hr(convert4, hr_conversion)
              Relapsing:
                p: rest
                next:
                  Reach 0: rr4.to0
                  Reach 1: rr4.to1
                  Reach 2: rr4.to2
                  Reach 3: rr4.to3
                  Reach 4: rest
                  Reach 5: rr4.to5 * slowed
                  Reach 6: rr4.to6 * slowed
                  RRMS 7: rr4.to7 * slowed
                  RRMS 8: rr4.to8 * slowed
                  RRMS 9: rr4.to9 * slowed
      Treated 5:
        set: {smr: smr5, relapses: relapses_rr5 * rr, worse: rr5.to6 + rr5.to7 + rr5.to8 + rr5.to9}
        reward: {care: c5, relapse_care: relapses * c_relapse, qaly: u5 - carer5 - relapses * loss_relapse - harm, life_years: 1, drug: price, monitoring: follow_up}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 6: apply_hr(convert5, hr_conversion)
              Relapsing:
                p: rest
                next:
                  Reach 0: rr5.to0
                  Reach 1: rr5.to1
                  Reach 2: rr5.to2
                  Reach 3: rr5.to3
                  Reach 4: rr5.to4
                  Reach 5: rest
                  Reach 6: rr5.to6 * slowed
                  RRMS 7: rr5.to7 * slowed
                  RRMS 8: rr5.to8 * slowed
                  RRMS 9: rr5.to9 * slowed
      Treated 6:
        set: {smr: smr6, relapses: relapses_rr6 * rr, worse: rr6.to7 + rr6.to8 + rr6.to9}
        reward: {care: c6, relapse_care: relapses * c_relapse, qaly: u6 - carer6 - relapses * loss_relapse - harm, life_years: 1, drug: price, monitoring: follow_up}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 7: apply_hr(convert6, hr_conversion)
              Relapsing:
                p: rest
                next:
                  Reach 0: rr6.to0
                  Reach 1: rr6.to1
                  Reach 2: rr6.to2
                  Reach 3: rr6.to3
                  Reach 4: rr6.to4
                  Reach 5: rr6.to5
                  Reach 6: rest
                  RRMS 7: rr6.to7 * slowed
                  RRMS 8: rr6.to8 * slowed
                  RRMS 9: rr6.to9 * slowed
      RRMS 0:
        set: {smr: smr0, relapses: relapses_rr0}
        reward: {care: c0, relapse_care: relapses * c_relapse, qaly: u0 - carer0 - relapses * loss_relapse, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 1: convert0
              Relapsing:
                p: rest
                next: {RRMS 0: rr0.to0, RRMS 1: rr0.to1, RRMS 2: rr0.to2, RRMS 3: rr0.to3, RRMS 4: rr0.to4, RRMS 5: rr0.to5, RRMS 6: rr0.to6, RRMS 7: rr0.to7, RRMS 8: rr0.to8, RRMS 9: rr0.to9}
      RRMS 1:
        set: {smr: smr1, relapses: relapses_rr1}
        reward: {care: c1, relapse_care: relapses * c_relapse, qaly: u1 - carer1 - relapses * loss_relapse, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 2: convert1
              Relapsing:
                p: rest
                next: {RRMS 0: rr1.to0, RRMS 1: rr1.to1, RRMS 2: rr1.to2, RRMS 3: rr1.to3, RRMS 4: rr1.to4, RRMS 5: rr1.to5, RRMS 6: rr1.to6, RRMS 7: rr1.to7, RRMS 8: rr1.to8, RRMS 9: rr1.to9}
      RRMS 2:
        set: {smr: smr2, relapses: relapses_rr2}
        reward: {care: c2, relapse_care: relapses * c_relapse, qaly: u2 - carer2 - relapses * loss_relapse, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 3: convert2
              Relapsing:
                p: rest
                next: {RRMS 0: rr2.to0, RRMS 1: rr2.to1, RRMS 2: rr2.to2, RRMS 3: rr2.to3, RRMS 4: rr2.to4, RRMS 5: rr2.to5, RRMS 6: rr2.to6, RRMS 7: rr2.to7, RRMS 8: rr2.to8, RRMS 9: rr2.to9}
      RRMS 3:
        set: {smr: smr3, relapses: relapses_rr3}
        reward: {care: c3, relapse_care: relapses * c_relapse, qaly: u3 - carer3 - relapses * loss_relapse, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 4: convert3
              Relapsing:
                p: rest
                next: {RRMS 0: rr3.to0, RRMS 1: rr3.to1, RRMS 2: rr3.to2, RRMS 3: rr3.to3, RRMS 4: rr3.to4, RRMS 5: rr3.to5, RRMS 6: rr3.to6, RRMS 7: rr3.to7, RRMS 8: rr3.to8, RRMS 9: rr3.to9}
      RRMS 4:
        set: {smr: smr4, relapses: relapses_rr4}
        reward: {care: c4, relapse_care: relapses * c_relapse, qaly: u4 - carer4 - relapses * loss_relapse, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 5: convert4
              Relapsing:
                p: rest
                next: {RRMS 0: rr4.to0, RRMS 1: rr4.to1, RRMS 2: rr4.to2, RRMS 3: rr4.to3, RRMS 4: rr4.to4, RRMS 5: rr4.to5, RRMS 6: rr4.to6, RRMS 7: rr4.to7, RRMS 8: rr4.to8, RRMS 9: rr4.to9}
      RRMS 5:
        set: {smr: smr5, relapses: relapses_rr5}
        reward: {care: c5, relapse_care: relapses * c_relapse, qaly: u5 - carer5 - relapses * loss_relapse, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 6: convert5
              Relapsing:
                p: rest
                next: {RRMS 0: rr5.to0, RRMS 1: rr5.to1, RRMS 2: rr5.to2, RRMS 3: rr5.to3, RRMS 4: rr5.to4, RRMS 5: rr5.to5, RRMS 6: rr5.to6, RRMS 7: rr5.to7, RRMS 8: rr5.to8, RRMS 9: rr5.to9}
      RRMS 6:
        set: {smr: smr6, relapses: relapses_rr6}
        reward: {care: c6, relapse_care: relapses * c_relapse, qaly: u6 - carer6 - relapses * loss_relapse, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 7: convert6
              Relapsing:
                p: rest
                next: {RRMS 0: rr6.to0, RRMS 1: rr6.to1, RRMS 2: rr6.to2, RRMS 3: rr6.to3, RRMS 4: rr6.to4, RRMS 5: rr6.to5, RRMS 6: rr6.to6, RRMS 7: rr6.to7, RRMS 8: rr6.to8, RRMS 9: rr6.to9}
      RRMS 7:
        set: {smr: smr7, relapses: relapses_rr7}
        reward: {care: c7, relapse_care: relapses * c_relapse, qaly: u7 - carer7 - relapses * loss_relapse, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 8: convert7
              Relapsing:
                p: rest
                next: {RRMS 0: rr7.to0, RRMS 1: rr7.to1, RRMS 2: rr7.to2, RRMS 3: rr7.to3, RRMS 4: rr7.to4, RRMS 5: rr7.to5, RRMS 6: rr7.to6, RRMS 7: rr7.to7, RRMS 8: rr7.to8, RRMS 9: rr7.to9}
      RRMS 8:
        set: {smr: smr8, relapses: relapses_rr8}
        reward: {care: c8, relapse_care: relapses * c_relapse, qaly: u8 - carer8 - relapses * loss_relapse, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              SPMS 9: convert8
              Relapsing:
                p: rest
                next: {RRMS 0: rr8.to0, RRMS 1: rr8.to1, RRMS 2: rr8.to2, RRMS 3: rr8.to3, RRMS 4: rr8.to4, RRMS 5: rr8.to5, RRMS 6: rr8.to6, RRMS 7: rr8.to7, RRMS 8: rr8.to8, RRMS 9: rr8.to9}
      RRMS 9:
        set: {smr: smr9, relapses: relapses_rr9}
        reward: {care: c9, relapse_care: relapses * c_relapse, qaly: u9 - carer9 - relapses * loss_relapse, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next:
              RRMS 0: rr9.to0
              RRMS 1: rr9.to1
              RRMS 2: rr9.to2
              RRMS 3: rr9.to3
              RRMS 4: rr9.to4
              RRMS 5: rr9.to5
              RRMS 6: rr9.to6
              RRMS 7: rr9.to7
              RRMS 8: rr9.to8
              RRMS 9: rr9.to9
      SPMS 0:
        set: {smr: smr0, relapses: relapses_sp0}
        reward: {care: c0, relapse_care: relapses * c_relapse, qaly: u0 - carer0 - relapses * loss_relapse - du_spms, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next: {SPMS 0: sp0.to0, SPMS 1: sp0.to1, SPMS 2: sp0.to2, SPMS 3: sp0.to3, SPMS 4: sp0.to4, SPMS 5: sp0.to5, SPMS 6: sp0.to6, SPMS 7: sp0.to7, SPMS 8: sp0.to8, SPMS 9: sp0.to9}
      SPMS 1:
        set: {smr: smr1, relapses: relapses_sp1}
        reward: {care: c1, relapse_care: relapses * c_relapse, qaly: u1 - carer1 - relapses * loss_relapse - du_spms, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next: {SPMS 0: sp1.to0, SPMS 1: sp1.to1, SPMS 2: sp1.to2, SPMS 3: sp1.to3, SPMS 4: sp1.to4, SPMS 5: sp1.to5, SPMS 6: sp1.to6, SPMS 7: sp1.to7, SPMS 8: sp1.to8, SPMS 9: sp1.to9}
      SPMS 2:
        set: {smr: smr2, relapses: relapses_sp2}
        reward: {care: c2, relapse_care: relapses * c_relapse, qaly: u2 - carer2 - relapses * loss_relapse - du_spms, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next: {SPMS 0: sp2.to0, SPMS 1: sp2.to1, SPMS 2: sp2.to2, SPMS 3: sp2.to3, SPMS 4: sp2.to4, SPMS 5: sp2.to5, SPMS 6: sp2.to6, SPMS 7: sp2.to7, SPMS 8: sp2.to8, SPMS 9: sp2.to9}
      SPMS 3:
        set: {smr: smr3, relapses: relapses_sp3}
        reward: {care: c3, relapse_care: relapses * c_relapse, qaly: u3 - carer3 - relapses * loss_relapse - du_spms, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next: {SPMS 0: sp3.to0, SPMS 1: sp3.to1, SPMS 2: sp3.to2, SPMS 3: sp3.to3, SPMS 4: sp3.to4, SPMS 5: sp3.to5, SPMS 6: sp3.to6, SPMS 7: sp3.to7, SPMS 8: sp3.to8, SPMS 9: sp3.to9}
      SPMS 4:
        set: {smr: smr4, relapses: relapses_sp4}
        reward: {care: c4, relapse_care: relapses * c_relapse, qaly: u4 - carer4 - relapses * loss_relapse - du_spms, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next: {SPMS 0: sp4.to0, SPMS 1: sp4.to1, SPMS 2: sp4.to2, SPMS 3: sp4.to3, SPMS 4: sp4.to4, SPMS 5: sp4.to5, SPMS 6: sp4.to6, SPMS 7: sp4.to7, SPMS 8: sp4.to8, SPMS 9: sp4.to9}
      SPMS 5:
        set: {smr: smr5, relapses: relapses_sp5}
        reward: {care: c5, relapse_care: relapses * c_relapse, qaly: u5 - carer5 - relapses * loss_relapse - du_spms, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next: {SPMS 0: sp5.to0, SPMS 1: sp5.to1, SPMS 2: sp5.to2, SPMS 3: sp5.to3, SPMS 4: sp5.to4, SPMS 5: sp5.to5, SPMS 6: sp5.to6, SPMS 7: sp5.to7, SPMS 8: sp5.to8, SPMS 9: sp5.to9}
      SPMS 6:
        set: {smr: smr6, relapses: relapses_sp6}
        reward: {care: c6, relapse_care: relapses * c_relapse, qaly: u6 - carer6 - relapses * loss_relapse - du_spms, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next: {SPMS 0: sp6.to0, SPMS 1: sp6.to1, SPMS 2: sp6.to2, SPMS 3: sp6.to3, SPMS 4: sp6.to4, SPMS 5: sp6.to5, SPMS 6: sp6.to6, SPMS 7: sp6.to7, SPMS 8: sp6.to8, SPMS 9: sp6.to9}
      SPMS 7:
        set: {smr: smr7, relapses: relapses_sp7}
        reward: {care: c7, relapse_care: relapses * c_relapse, qaly: u7 - carer7 - relapses * loss_relapse - du_spms, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next: {SPMS 0: sp7.to0, SPMS 1: sp7.to1, SPMS 2: sp7.to2, SPMS 3: sp7.to3, SPMS 4: sp7.to4, SPMS 5: sp7.to5, SPMS 6: sp7.to6, SPMS 7: sp7.to7, SPMS 8: sp7.to8, SPMS 9: sp7.to9}
      SPMS 8:
        set: {smr: smr8, relapses: relapses_sp8}
        reward: {care: c8, relapse_care: relapses * c_relapse, qaly: u8 - carer8 - relapses * loss_relapse - du_spms, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next: {SPMS 0: sp8.to0, SPMS 1: sp8.to1, SPMS 2: sp8.to2, SPMS 3: sp8.to3, SPMS 4: sp8.to4, SPMS 5: sp8.to5, SPMS 6: sp8.to6, SPMS 7: sp8.to7, SPMS 8: sp8.to8, SPMS 9: sp8.to9}
      SPMS 9:
        set: {smr: smr9, relapses: relapses_sp9}
        reward: {care: c9, relapse_care: relapses * c_relapse, qaly: u9 - carer9 - relapses * loss_relapse - du_spms, life_years: 1}
        next:
          Dead: p_die
          Alive:
            p: rest
            next: {SPMS 0: sp9.to0, SPMS 1: sp9.to1, SPMS 2: sp9.to2, SPMS 3: sp9.to3, SPMS 4: sp9.to4, SPMS 5: sp9.to5, SPMS 6: sp9.to6, SPMS 7: sp9.to7, SPMS 8: sp9.to8, SPMS 9: sp9.to9}
      Dead: {}

analysis:
  draws: 5000
  scenarios:
    No waning: {define: {hr_now: hr}}
    No effect on conversion: {define: {hr_conversion: 1}}
    Horizon of 30 years: {models: {MS: {horizon: 30 years}}}
