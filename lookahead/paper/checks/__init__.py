"""The paper's statements, checked on both routes.

enclosure.py and evidence.py gather what each route knows, as balls. claims.py and lemma1.py state
what is to be checked, and verdicts.py judges it. comparison.py sets the routes side by side,
findings.py holds the outcome, summary.py puts it into words, and report.py runs all of this.
"""
