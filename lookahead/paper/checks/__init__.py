"""The paper's statements, checked on both routes.

runner.py       `check_claims`, which runs the rest
claims.py       the statements, as margins that must be positive. A new one goes here.
enclosure.py    balls that are proved to hold each maximiser, and ξ*
evidence.py     what each route knows, as balls
forwards.py     the recursion run forwards, from a first spend that just misses ξ*_1
verdicts.py     from margins to a verdict
comparison.py   the two routes side by side
findings.py     the classes that hold the outcome
report.py       `Report`, which puts the outcome into words

survey_runner.py    `survey_claims`, which checks many systems
survey.py           the classes that hold its outcome
draws.py            the systems that it draws
survey_report.py    its counts in words
"""
