"""What a verification left out, in words."""

from clearing.verify.findings import Findings


def omissions(found: Findings) -> list[str]:
    notes = [f"not checked: {what}" for what in found.unchecked]
    if found.responses_skipped:
        notes.append(
            f"a sample: {found.responses:,} of {found.responses + found.responses_skipped:,} best responses were "
            "worked out; --all does every one"
        )
    if found.contingencies_skipped:
        notes.append(
            f"a sample: {found.contingencies:,} of {found.contingencies + found.contingencies_skipped:,} contingencies "
            "were worked out, among them all that bind; --all does every one"
        )
    return notes
