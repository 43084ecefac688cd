"""Skips the rows of an export by their status, or by a user's filter."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Literal

from cpsched.errors import Fault, InputError
from cpsched.files.tables.columns import TableOptions, listed
from cpsched.files.tables.grid import CellError, fold, shown
from cpsched.files.tables.header import bare_title
from cpsched.files.tables.table import Table
from cpsched.files.tables.words import flag_of, loosely, plain_text
from cpsched.problem.faults import suggest

Status = Literal["open", "part", "done", "cancelled", "unconfirmed"]

# English, German, Dutch, French, Spanish, Italian and Portuguese.
_WORDS: dict[Status, str] = {
    "open": "open, opened, open order, new, active, confirmed, released, approved, booked, entered,"
    "scheduled, planned, firm, ok, ready, pending, overdue, late, backorder, in process, submitted,"
    "in progress, not yet processed, not processed, not delivered, not shipped, not started, sale,"
    "sales order, to deliver, to deliver and bill, to ship, awaiting shipping, pending fulfillment,"
    "offen, neu, aktiv, bestätigt, freigegeben, in bearbeitung, nicht bearbeitet, nicht geliefert,"
    "verkaufsauftrag, nieuw, openstaand, bevestigd, vrijgegeven, in behandeling, verkooporder,"
    "ouvert, ouverte, confirmé, confirmée, en cours, à livrer, bon de commande, abierto, abierta,"
    "confirmado, confirmada, pendiente, en curso, en proceso, pedido de venta, orden de venta,"
    "aperto, aperta, confermato, in corso, aberto, aberta, em aberto, pendente",
    "part": "partial, partially delivered, partly delivered, partially shipped, deels geleverd,"
    "partially processed, partially fulfilled, teilgeliefert, teilweise geliefert,"
    "teilweise bearbeitet,"
    "gedeeltelijk geleverd, partiellement livré, entregado parcialmente, parcial, parziale",
    "done": "closed, complete, completed, completely processed, done, finished, delivered, shipped,"
    "fully delivered, fully shipped, fulfilled, loaded, picked up, invoiced, billed, to bill,"
    "delivery completed, abgeschlossen, erledigt, geschlossen, geliefert, ausgeliefert, fakturiert,"
    "vollständig geliefert, vollständig bearbeitet, gesloten, afgesloten, afgerond, voltooid,"
    "geleverd, gereed, gefactureerd, fermé, fermée, clôturé, clôturée, clos, terminé, terminée,"
    "livré, livrée, soldé, soldée, expédié, expédiée, facturé, facturée, cerrado, cerrada,"
    "completado, finalizado, entregado, entregada, enviado, facturado, chiuso, chiusa, completato,"
    "consegnato, evaso, fechado, concluído, entregue, encerrado",
    "cancelled": "cancelled, canceled, cancel, cancellation, void, voided, rejected, deleted,"
    "fully rejected, everything rejected, withdrawn, lost, expired, storniert, storno, abgesagt,"
    "abgebrochen, abgelehnt, gelöscht, annulliert, geannuleerd, vervallen, afgewezen, annulé,"
    "annulée, rejeté, refusé, supprimé, cancelado, cancelada, anulado, anulada, rechazado,"
    "annullato, annullata, cancellato",
    "unconfirmed": "draft, quote, quotation, quotation sent, inquiry, enquiry, on hold, hold,"
    "blocked, credit hold, credit block, stopped, entwurf, angebot, angebot gesendet, anfrage,"
    "gesperrt, concept, offerte, geblokkeerd, brouillon, devis, devis envoyé, bloqué, bloquée,"
    "borrador, presupuesto, cotización, bloqueado, bozza, preventivo, bloccato, rascunho",
}
_STATUSES = {fold(word): status for status, words in _WORDS.items() for word in listed(words)}
_STATUS_HEADER = re.compile(r"status|statut|^stato|^etat|situa[cz]|zustand|^stat$|^gbst[ak]$")
_VAGUE_HEADER = re.compile(r"state$|^estado")
"""These may as well be part of an address."""
_OTHER_SUBJECT = re.compile(
    r"invoic|bill|pay|credit|kredit|fa[ck]tu|rechnung|zahl|betaal|customer|kunde|client|material"
    r"|product|stock|tax|print|export|approv|quality"
)
_REASON_HEADER = re.compile(r"(reject|cancel).*reason|reason.*(reject|cancel)|absagegrund|^abgru$")
_FLAG_HEADER = re.compile(r"(?:is)?(.+?)(?:flag|indicator)?")
_DELETED = ("deletion", "loschkennzeichen", "loschvormerkung", "loekz")


def looks_like_status(table: Table, position: int) -> bool:
    """By its header, or by any of its values."""
    title = fold(bare_title(table.titles[position]))
    if _STATUS_HEADER.search(title) or _REASON_HEADER.search(title) or _flagged(title):
        return True
    return any(_status_of(cell) for cell in table.sample(position))


def filter_rows(table: Table, options: TableOptions, unwanted: Collection[Status]) -> None:
    """Drop what the user's filters exclude, and then the rows whose status is `unwanted`."""
    for header, values in options.only_rows.items():
        position, named = _position(table, header, "--only-rows"), _matcher(values)
        _skip(table, position, {cell for cell in table.cells(position) if not named(cell)})
        table.explained.add(position)
    filtered = set()
    for header, values in options.skip_rows.items():
        position, named = _position(table, header, "--skip-rows"), _matcher(values)
        _skip(table, position, set(filter(named, table.cells(position))))
        filtered.add(position)
    faults: list[Fault] = []
    for position in table.unread():
        if position not in table.explained and (found := _statuses(table, position)) is not None:
            table.explained.add(position)
            _skip(table, position, {cell for cell, status in found.items() if status in unwanted})
            if "done" in unwanted and "part" in found.values():
                table.notes.append(
                    f"{table.column_place(position)} says that some orders are partly delivered; "
                    "their quantity was taken as what is still to load"
                )
    for position in table.unread():
        settled = position in filtered or options.only_rows
        if position in table.explained and not settled and not _is_flag(table, position):
            faults += _unknown(table, position)
    table.explained |= filtered
    if faults:
        raise InputError(faults, table.source)


def _status_of(cell: object) -> Status | None:
    """A status may follow its code, as in `C - Completed`."""
    if not isinstance(cell, str):
        return None
    return _STATUSES.get(fold(cell)) or _STATUSES.get(fold(re.sub(r"^\w{1,3}\W*[-:(]", "", cell)))


def _flagged(title: str) -> Status | None:
    """What a yes means under a header such as `Cancelled`."""
    match = _FLAG_HEADER.fullmatch(title)
    word = match[1] if match else ""
    status = "cancelled" if word in _DELETED else _STATUSES.get(word)
    return status if status in ("cancelled", "done") or word in ("blocked", "onhold") else None


def _is_flag(table: Table, position: int) -> bool:
    title = fold(bare_title(table.titles[position]))
    return bool(_flagged(title) or _REASON_HEADER.search(title))


def _statuses(table: Table, position: int) -> dict[object, Status | None] | None:
    """The status that each different cell stands for, if the column holds the rows' statuses."""
    title = fold(bare_title(table.titles[position]))
    cells = set(table.cells(position)) - {""}
    if _REASON_HEADER.search(title):
        return {cell: "cancelled" for cell in cells if fold(cell).strip("0")}
    if status := _flagged(title):
        # Under `Delivered`, a 1 may be a quantity.
        if status == "done" and any(plain_text(cell)[:1].isdigit() for cell in cells):
            return None
        try:
            return {cell: status for cell in cells if flag_of(cell)}
        except CellError:
            return None
    if _OTHER_SUBJECT.search(title):
        return None
    if not _STATUS_HEADER.search(title):
        known = [_status_of(cell) for cell in table.sample(position)]
        whole = "" not in table.cells(position) and all(known)
        if not any(known) or not (whole or _VAGUE_HEADER.search(title)):
            return None
    return {cell: _status_of(cell) for cell in cells}


def _unknown(table: Table, position: int) -> Iterator[Fault]:
    cells = dict.fromkeys(table.cells(position))
    if unknown := [cell for cell in cells if fold(cell) and not _status_of(cell)]:
        words, header = ", ".join(map(shown, unknown[:12])), table.title(position)
        fix = (
            f'name the rows to read with --only-rows "{header}=VALUE,VALUE", '
            f'or those to leave out with --skip-rows "{header}=VALUE"'
        )
        yield Fault(table.column_place(position), f"holds statuses that are unknown: {words}", fix)


def _position(table: Table, header: str, option: str) -> int:
    found = [p for p, title in enumerate(table.titles) if fold(title) == fold(header)]
    if len(found) != 1:
        cause = f"has {'several columns' if found else 'no column'} {header!r}, for {option}"
        fix = "rename one" if found else suggest(header, filter(None, map(str, table.titles)))
        raise InputError([Fault(table.grid.place(table.header_row), cause, fix)], table.source)
    return found[0]


def _matcher(values: Sequence[str]) -> Callable[[object], bool]:
    words = {loosely(word) for value in values for word in (value, *value.split(","))}
    return lambda cell: loosely(plain_text(cell)) in words


def _skip(table: Table, position: int, cells: Collection[object]) -> None:
    by_cell: dict[object, list[int]] = {}
    for r in table.records:
        if (cell := table.grid.cell(r, position)) in cells:
            by_cell.setdefault(cell, []).append(r)
    table.records[:] = [r for r in table.records if table.grid.cell(r, position) not in cells]
    for cell, rows in [*by_cell.items()][:20]:
        table.notes.append(f"skipped {table.lines(rows)} ({table.title(position)}: {shown(cell)})")
    if len(by_cell) > 20:
        table.notes.append(f"skipped the rows of {len(by_cell) - 20:,} more such values")
