"""A new policy is one rule and one line in the catalog."""

import csv
from typing import NamedTuple

import pytest

import lookahead as la
from lookahead.policies.catalog import RIVALS, Rival
from lookahead.simulation.rule import LearningRule, Rule


class Share(NamedTuple):
    share: float


class FixedShare(Share, Rule):
    def decide(self, level, arrived, ahead, wait):
        return self.share * level


@pytest.fixture
def with_half():
    RIVALS.append(Rival("half", lambda node: la.Policy(FixedShare(0.5), node.battery, 1, 0)))
    yield
    RIVALS.pop()


def test_a_new_policy_appears_in_the_tables_the_json_the_csv_and_the_figure(
    with_half, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dark.csv").write_text("energy\n0\n0\n0\n")
    line = "replay dark.csv --battery 8 --gamma 1 --window 0"
    assert cli(line).out.count("\nhalf ") == 3
    policies = cli(f"{line} --json --out spent.csv --plot figure.svg").json["policies"]
    assert policies["half"]["energy"]["spent"] == 4 + 2 + 1
    with open("spent.csv", encoding="utf-8") as file:
        assert [float(row["spent_half"]) for row in csv.DictReader(file)] == [4, 2, 1]
    assert "<!-- half -->" in (tmp_path / "figure.svg").read_text("utf-8")


def test_a_rule_that_learns_needs_the_arrival_and_starts_each_run_afresh():
    class Counter(LearningRule):
        def __init__(self):
            self.slots = 0

        def fresh(self):
            return Counter()

        def decide(self, level, arrived, ahead, wait):
            self.slots += 1
            return self.slots

    policy = la.Policy(Counter(), 100, 1, 0)
    with pytest.raises(la.InputError, match="pass arrived="):
        policy(100)
    assert [policy(100, arrived=0), policy(100, arrived=0)] == [1, 2]
    assert la.simulate(policy, [0, 0, 0]).spent.tolist() == [1, 2, 3]
