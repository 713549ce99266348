from pathlib import Path
from typing import Annotated

import typer

from femvoi.cli.console import AsJson, show, show_json


def decide(
    file: Annotated[Path, typer.Argument(help="A TOML file of states, actions and strategies.")],
    every_rule: Annotated[
        bool, typer.Option("--all-rules", help="Also list every decision rule (the normal form).")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Rank the ways to get information before a decision."""
    from femvoi.companions.trees.extensive_form import analyse
    from femvoi.companions.trees.normal_form import all_rules
    from femvoi.companions.trees.tree_file import load_tree
    from femvoi.files.guards import blaming
    from femvoi.report.decision_tree import describe_analysis, rules_table

    tree = load_tree(file)
    with blaming(file):
        analysis, rules = analyse(tree), all_rules(tree) if every_rule else ()
    if as_json:
        show_json(vars(analysis) | ({"all_rules": rules} if rules else {}))
    else:
        show(*describe_analysis(tree, analysis), *(["", rules_table(rules)] if rules else []))
