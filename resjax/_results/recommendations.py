"""The rule that `recommend` chose, beside the others that it tried."""

from resjax._errors import listing
from resjax._results.parts import Candidate, Parts, Summary, joined
from resjax._results.searches import of_search
from resjax._rules.candidates import Choice, policy_table
from resjax._study.parts import System


def of_choice(system: System, choice: Choice, bound: float | None) -> Parts:
    baseline, chosen, policy = choice.tried[0], choice.chosen, policy_table(choice.search.system)
    candidates = [Candidate(name=each.name, fitted=each.fitted, unseen=each.unseen) for each in choice.tried]
    for candidate, each in zip(candidates, choice.tried if system.limits else (), strict=False):
        candidate["meets_limits"] = each.meets_limits
    if chosen is baseline:
        findings = [f"On unseen years nothing clearly beats the {baseline.name}, so that is what is recommended."]
    else:
        findings = [f"Recommended: {chosen.name}. It is the simplest rule that is close to the best on unseen years."]
        if policy != policy_table(system):
            findings[0] += " To run its curves.csv, put the recommended [policy] in the study"
            has_own = system.in_use is not None or any(demand.states_supply for demand in system.demands)
            findings[0] += ", and take out any [curves] and supply of the old one." if has_own else "."
    if choice.passed_over:
        findings.append(f"The record is too short to draw sets from, so it did not try {listing(choice.passed_over)}.")
    summary = Summary(candidates=candidates, recommended=policy, policy=policy["kind"], findings=findings)
    return joined(summary, of_search(choice.search, choice.answer, bound, chosen.unseen, system))
