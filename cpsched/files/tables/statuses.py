"""What an export's statuses, document types, blocks and flags say of each row."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from cpsched.errors import Fault, InputError
from cpsched.files.tables import vocabulary
from cpsched.files.tables.columns import IGNORE, STATUS, TableOptions
from cpsched.files.tables.dates import is_date
from cpsched.files.tables.grid import CellError, fold, shown
from cpsched.files.tables.header import bare_title, split_unit
from cpsched.files.tables.numbers import is_number
from cpsched.files.tables.table import Table
from cpsched.files.tables.vocabulary import MEANINGS, STOPS, Meaning, has_stem
from cpsched.files.tables.words import flag_of, loosely, plain_text
from cpsched.problem.faults import suggest

_CODE_AND_WORD = re.compile(r"(\w{1,4})\W*[-:(](.+)|(.+)\((\w{1,4})\)")
_PARTS = re.compile(r" - |[:/,(]")
_LABEL = re.compile(r"description$|desc$|text$|bezeichnung$")
_FLAG = re.compile(r"(?:is)?(.+?)(?:flag|indicator)?")
_MINUS = re.compile(r"^[-−(].*[1-9]|[1-9].*-$")
_NUMBERED = re.compile(r"\S*\d\S*")
_EMPTY = ("", "none", "null", "na", "keine", "geen", "aucun")
_BLANKS = ("", "-", "--", "–", "—", ".")
_MOST_NOTES = 20
_LONGEST_CODE = 3


class Said(NamedTuple):
    """What a row means, and the cell that says so, such as `Status: 'Completed'`."""

    meaning: Meaning
    why: str


def filter_rows(table: Table, options: TableOptions) -> None:
    """Drop what the user's filters exclude."""
    for option, filters in (("--only-rows", options.only_rows), ("--skip-rows", options.skip_rows)):
        for header, values in filters.items():
            position, named = _position(table, header, option), _matcher(values)
            cells = zip(table.records, table.cells(position), strict=True)
            title, unwanted = table.title(position), option == "--skip-rows"
            skip_rows(table, {r: f"{title}: {shown(x)}" for r, x in cells if named(x) == unwanted})
            if not unwanted:
                table.explained.add(position)


def skip_rows(table: Table, reasons: dict[int, str]) -> None:
    """Drop records whose cells are not read yet, with a note for each reason."""
    table.records[:] = [r for r in table.records if r not in reasons]
    note_skipped(table, reasons.items())


def note_skipped(table: Table, reasons: Iterable[tuple[int, str]]) -> None:
    by_reason: dict[str, list[int]] = {}
    for r, why in reasons:
        by_reason.setdefault(why, []).append(r)
    for why, rows in [*by_reason.items()][:_MOST_NOTES]:
        table.notes.append(f"skipped {table.lines(rows)} ({why})")
    if len(by_reason) > _MOST_NOTES:
        table.notes.append(f"skipped the rows of {len(by_reason) - _MOST_NOTES:,} more such values")


def row_meanings(table: Table, options: TableOptions) -> dict[int, Said]:
    """What the unread columns say, by record. Raises `InputError` where they may say more."""
    own = {fold(word): meaning for word, meaning in options.means.items()}
    filtered = {fold(header) for header in options.skip_rows}
    columns = [_Column(table, p, own) for p in table.unread() if p not in table.explained]
    said = _under_headings(table, own)
    columns = [column for column in columns if column.role]
    for column in columns:
        table.explained.add(column.position)
        for r, cell in zip(table.records, table.cells(column.position), strict=True):
            meaning = column.meanings.get(cell)
            if meaning and (r not in said or _before(meaning, said[r].meaning)):
                said[r] = Said(meaning, f"{column.title}: {shown(cell)}")
    # A code needs no meaning beside its description, nor a type beside a known category, nor
    # `Partially rejected` beside each line's reason.
    settled = {x.topic for x in columns if x.meanings and all(x.meanings.values())}
    live = [r not in said or not _before(said[r].meaning, "delivered") for r in table.records]
    faults = [
        fault
        for column in columns
        if column.topic not in settled and fold(column.title) not in filtered
        if (fault := column.doubt(live))
    ]
    if faults:
        raise InputError(faults, table.source)
    return said


def _under_headings(table: Table, own: dict[str, str]) -> dict[int, Said]:
    """A list may be parted by rows such as `Cancelled orders`, which speak for those below."""
    said: dict[int, Said] = {}
    first = next(p for p, title in enumerate(table.titles) if title != "")
    records, heading, unknown = set(table.records), None, None
    for r in range(table.header_row + 1, len(table.grid.rows)):
        row, text = table.grid.rows[r], table.grid.cell(r, first)
        if len(row) - row.count("") == 1 and isinstance(text, str) and fold(text):
            told = next((x for x in MEANINGS if x == own.get(fold(text))), None)
            meaning = told or vocabulary.phrase_meaning(text.rpartition(": ")[2])
            if meaning is None:
                unknown = r
            elif meaning != "no-order":
                heading, unknown = Said(meaning, f"under the heading {shown(text)}"), None
        elif r in records and heading and _before(heading.meaning, "partly-delivered"):
            if unknown is not None:
                text = plain_text(table.grid.cell(unknown, first))[:60]
                cause = f"may or may not end the rows {heading.why}"
                fix = f'if open orders follow, say --means "{text}=open", and otherwise =no-order'
                raise InputError([Fault(table.grid.place(unknown), cause, fix)], table.source)
            said[r] = heading
    return said


def looks_like_status(table: Table, position: int) -> bool:
    """By its header, or by any of its values."""
    return _Column(table, position, {}).role is not None


def _before(one: Meaning, other: Meaning) -> bool:
    return MEANINGS.index(one) < MEANINGS.index(other)


class _Column:
    """One unread column.

    Attributes:
        role: `status`, `type` or `sign`; `guessed` from a few of its cells, or `doubtful` by its
            header; a `remark` or a `value` of which some cells may matter; or None if it says
            nothing of demand.
        meanings: For each different cell that is filled. None is not understood.
        topic: The same for columns that say one thing in two ways.
    """

    def __init__(self, table: Table, position: int, own: dict[str, str]) -> None:
        self.table, self.position, self.own = table, position, own
        self.title = table.title(position)
        self.name = split_unit(bare_title(table.titles[position]))[0]
        self.key = _LABEL.sub("", fold(self.name))
        self.cells = [x for x in dict.fromkeys(table.cells(position)) if x not in _BLANKS]
        self.meanings: dict[object, Meaning | None] = {}
        self.role = self._role()
        self.topic = "type" if self.role == "type" else self.key
        if "reject" in self.key or "absage" in self.key:
            self.topic = "rejection"
        if self.role in ("status", "type", "guessed"):
            self.meanings = {cell: self._meaning(cell) for cell in self.cells}

    def _role(self) -> str | None:
        told = self.own.get(fold(self.title)) or self.own.get(self.key)
        if told == IGNORE:
            return "sign"
        if told == STATUS:
            return "status"
        sign = next((x for x in MEANINGS if x == told), None) or vocabulary.meanings("signs").get(
            self.key
        )
        if sign := sign or self._flagged():
            self.meanings = {cell: self._under_sign(cell, sign) for cell in self.cells}
            return "sign"
        denied = vocabulary.meanings("denials").get(vocabulary.without_subject(self.name))
        if denied and None not in map(_answer, self.cells):
            self.meanings = {cell: "open" if _is_yes(cell) else denied for cell in self.cells}
            return "sign"
        coded = all(len(str(cell)) <= _LONGEST_CODE for cell in self.cells)
        if has_stem(self.name, "type") or (
            coded and self.name.isalpha() and has_stem(self.name, "kind")
        ):
            return "type"
        if any(map(self._code, self.cells)):
            return "status"
        if vocabulary.is_header(self.name, "line_value"):
            credits = [x for x in self.cells if is_number(x) and _MINUS.search(str(x))]
            return "value" if 0 < len(credits) < len(self.cells) else None
        stopping = has_stem(self.name, "stopping") and not has_stem(self.name, "billing")
        if has_stem(self.name, "other") or has_stem(self.name, "billing"):
            return "doubtful" if stopping else None
        if has_stem(self.name, "status"):
            return "status"
        known = [self._word(cell) for cell in self.cells[:100]]
        if self.key in ("state", "estado") and not {*known} - {None, "open"}:
            if all(len(str(x)) <= 2 for x in self.cells):
                return None
            addressed = any(has_stem(x, "address") for x in self.table.titles)
            return "status" if "open" in known or not addressed else None
        weighed = not self.table.headers.keys().isdisjoint(("open_volume", "delivered_volume"))
        if has_stem(self.name, "slip") and all(_NUMBERED.fullmatch(str(x)) for x in self.cells):
            some = "" in self.table.cells(self.position)
            return "doubtful" if some and not weighed and "id" in self.table.headers else None
        if has_stem(self.name, "remark") and None in known:
            telling = ("delivered", "return", *STOPS)
            self.meanings = {
                x: self._word(x)
                for x in self.cells
                if self._word(x) in telling or vocabulary.mentions(str(x), STOPS)
            }
            return "remark" if self.meanings else None
        # `Freight` and `Service` stand in descriptions too.
        if set(known) - {None, "open", "no-order"} or set(known) == {"open", "no-order"}:
            return "status" if "open" in known else "guessed"
        ticked = self.cells and None not in map(_answer, self.cells)
        ending = ticked and vocabulary.mentions(self.name, ("closed", "delivered", *STOPS))
        return "doubtful" if stopping or ending else None

    def _flagged(self) -> Meaning | None:
        """What a yes means under a header such as `Cancelled`."""
        match = _FLAG.fullmatch(self.key)
        meaning = vocabulary.meanings().get(match[1]) if match else None
        if meaning is None and None not in map(_answer, self.cells):
            meaning = vocabulary.phrase_meaning(self.name)
        if meaning in (None, "open", "no-order") or has_stem(self.name, "billing"):
            return None
        answers = [_answer(cell) for cell in self.cells]
        # A date under `Cancelled` is a yes, but text under `Contract` is only its number.
        dated = meaning != "quote" and all(map(is_date, self.cells))
        return meaning if None not in answers or dated else None

    def _under_sign(self, cell: object, sign: Meaning) -> Meaning:
        if told := self._told(cell):
            return told
        no = _answer(cell) is False or fold(cell).strip("0") in _EMPTY or self._word(cell) == "open"
        return "open" if no and not _is_yes(cell) else sign

    def _told(self, cell: object) -> Meaning | None:
        word = fold(plain_text(cell))
        told = self.own.get(fold(self.title) + word) or self.own.get(word)
        return next((x for x in MEANINGS if x == told), None)

    def _word(self, cell: object) -> Meaning | None:
        """A word may stand beside its code, as in `C - Completed`."""
        if not isinstance(cell, str):
            return None
        match = _CODE_AND_WORD.fullmatch(cell[:200])
        # In `Hold - Confirmed`, what stands first is a word too.
        coded = match and fold(match[1] or match[4]) not in vocabulary.meanings()
        words = (cell, match[2] or match[3]) if match and coded else (cell,)
        found = (self._told(x) or vocabulary.meanings().get(fold(x)) for x in words)
        return next(filter(None, found), None)

    def _code(self, cell: object) -> Meaning | None:
        codes = vocabulary.codes().get(self.key)
        return codes.get(fold(plain_text(cell))) if codes else None

    def _meaning(self, cell: object) -> Meaning | None:
        meaning = self._told(cell) or self._code(cell) or self._word(cell)
        if meaning is None and isinstance(cell, str):
            parts = {*map(vocabulary.phrase_meaning, _PARTS.split(cell[:200].rstrip(")")))}
            meaning = vocabulary.phrase_meaning(cell) or (parts.pop() if len(parts) == 1 else None)
        # `Completed`, said of an approval or a credit check, is no delivery.
        if meaning in ("delivered", "closed") and has_stem(self.name, "check"):
            return self._told(cell) or "open"
        # Under a header that is not known, `Contract` may only say how the order is priced.
        return self._told(cell) if meaning == "quote" and self.role == "guessed" else meaning

    def doubt(self, live: Sequence[bool]) -> Fault | None:
        """The cells that may matter and are not understood, in the rows that still count."""
        pairs = zip(self.table.cells(self.position), live, strict=True)
        cells = dict.fromkeys(cell for cell, counts in pairs if counts and cell not in _BLANKS)
        place, title = self.table.column_place(self.position), self.title
        if self.role == "doubtful":
            filled = [x for x in cells if self._under_sign(x, "blocked") != "open"]
            if not has_stem(self.name, "slip"):
                filled = [x for x in filled if not is_number(x) or _is_yes(x)]
            cause = f"may take orders out of demand, and holds {', '.join(map(shown, filled[:3]))}"
            fix = f'say --means "{title}=blocked", or cancelled, delivered, return or {IGNORE}'
            return Fault(place, cause, fix) if filled else None
        if self.role == "value":
            credits = [x for x in cells if _MINUS.search(str(x))]
            cause = f"has a minus on some lines, such as {', '.join(map(shown, credits[:3]))}"
            fix = f'leave such credits out of the export, or say --means "{title}={IGNORE}"'
            return Fault(place, cause, fix) if credits else None
        unknown = [x for x in cells if x in self.meanings and not self.meanings[x]]
        # One type for all rows tells none of them from an order.
        if not unknown or (self.role == "type" and len(self.cells) == 1):
            return None
        cause = f"holds words that are unknown: {', '.join(map(shown, unknown[:12]))}"
        fix = (
            f'say what each means, such as --means "{title}: {plain_text(unknown[0])[:60]}=open" '
            f"({', '.join(MEANINGS[::-1])}); or name the rows to read with "
            f'--only-rows "{title}=VALUE,VALUE"; or say --means "{title}={IGNORE}"'
        )
        return Fault(place, cause, fix)


def _answer(cell: object) -> bool | None:
    try:
        return flag_of(cell)
    except CellError:
        return None


def _is_yes(cell: object) -> bool:
    return cell != "" and _answer(cell) is True


def _position(table: Table, header: str, option: str) -> int:
    found = [p for p, title in enumerate(table.titles) if fold(title) == fold(header)]
    if len(found) != 1:
        cause = f"has {'several columns' if found else 'no column'} {header!r}, for {option}"
        fix = "rename one" if found else suggest(header, filter(None, map(str, table.titles)))
        raise InputError([Fault(table.grid.place(table.header_row), cause, fix)], table.source)
    return found[0]


def _matcher(values: Collection[str]) -> Callable[[object], bool]:
    words = {loosely(word) for value in values for word in (value, *value.split(","))}
    return lambda cell: loosely(plain_text(cell)) in words
