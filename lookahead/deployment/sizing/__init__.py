"""The smallest battery or window for a deployment.

targets.py says what is asked, ladder.py which batteries can be named, and trials.py how one of them
does. battery.py searches, and gives numbers alone. answers.py adds the sentences of wording/.
"""
