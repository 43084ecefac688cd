"""Takes a move back, or keeps it, by copying only the rows that it changed."""

from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import address_of, compiled, copy_bytes


@compiled
def remember(s: State, address: int, size: int) -> None:
    journal = s.journal
    if journal.entries < len(s.journal_entries):
        entry = s.journal_entries[journal.entries]
        entry.first = address - journal.working
        entry.end = entry.first + size
    journal.entries += 1


@compiled
def settle(s: State, keep: bool) -> None:
    """End a move: the accepted schedule becomes the working one, or the other way round."""
    journal = s.journal
    target = journal.accepted if keep else journal.working
    source = journal.working if keep else journal.accepted
    if journal.entries > len(s.journal_entries):
        copy_bytes(target, source, journal.size)
    else:
        for i in range(journal.entries):
            entry = s.journal_entries[i]
            copy_bytes(target + entry.first, source + entry.first, entry.end - entry.first)
        # The small tables come first, and nearly every move changes them.
        copy_bytes(target, source, address_of(s.runs[0, 0]) - journal.working)
    journal.entries = 0
