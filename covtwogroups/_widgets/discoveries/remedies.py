"""A finding as a message, with the options of its remedy as a button."""

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._results.description import STATISTICS
from covtwogroups._widgets.discoveries import form
from covtwogroups._widgets.fields import Choices
from covtwogroups._widgets.messages import Message, Remedy

_QUESTIONS = {
    "df": "Give the degrees of freedom…",
    "blocks": "Choose the blocks…",
    "total": "Give the number of tests…",
}


def worded(finding: Finding, choices: Choices, view: Choices, *, objects: bool = False) -> Message:
    remedy = _remedy(finding, choices, view)
    if objects:
        reasons = f"Why: {finding.evidence} What to do: {finding.remedy}"
        return Message("objection", reasons, remedy=remedy)
    if finding.name == "rule_replaced":  # whose count it is must be read even if the rest is not
        return Message("note", f"{finding.remedy} {finding.evidence}")
    return Message("warning" if finding.serious else "note", finding.message, remedy=remedy)


def _remedy(finding: Finding, choices: Choices, view: Choices) -> Remedy | None:
    """None if the finding has no options, or the form has no field for them, or they are in use."""
    asks = next((name for name, value in finding.options.items() if value is ...), None)
    changes = {name: value for name, value in finding.options.items() if value is not ...}
    if rule := changes.pop("rule", None):
        return Remedy(f"Use the {rule} rule", view={"rule": rule}) if rule != view["rule"] else None
    if null := changes.pop("null", None):
        changes |= form.null_choices(null)
    if asks:
        offered = form.applies(asks, {**choices, **changes})
        return Remedy(_QUESTIONS[asks], changes, asks=asks) if offered else None
    if all(choices[name] == value for name, value in changes.items()):
        return None
    usable = all(form.applies(name, {**choices, **changes}) for name in changes)
    return Remedy(_label(changes), changes) if usable else None


def _label(changes: Choices) -> str:
    match changes:
        case {"varies_with": terms} if terms:
            return f"Let the null vary with {terms}"
        case {"null": _}:
            return "Estimate the null"
        case {"statistic": statistic}:
            return f"Read as {STATISTICS[statistic]}"
        case {"formula": formula}:
            return f"Fit {formula}"
    return "Fit with " + ", ".join(f"{name} {value}" for name, value in changes.items())
