"""The paper's statements, checked by both methods in interval arithmetic.

runner.py       `check_claims`, which runs the rest
claims.py       the table of the statements. A new one goes here.
margins.py      each inequality and identity, as margins that must be positive
lemma1.py       the one statement that is checked in the simulator
enclosure.py    balls that are proved to hold each maximiser, and ξ*
evidence.py     each method's solutions, as balls (a midpoint and an error radius)
forwards.py     the recursion run forwards, from a first allocation that just misses ξ*_1
verdicts.py     from margins to a verdict
comparison.py   the two methods side by side
findings.py     the classes that hold the outcome
report.py       `Report` and `SurveyReport`, the outcomes as users get them
summary.py      the outcome in words

survey_runner.py    `survey_claims`, which checks many systems
survey.py           the classes that hold its outcome
draws.py            the systems that it draws
survey_summary.py   its counts in words
"""
