"""The headers that ERP systems and planners give the columns of an order.

They are in English, German, Dutch, French, Spanish, Italian and Portuguese, with the field names
of SAP, Odoo, ERPNext and frePPLe. A fallback counts only where no better header is there.
"""

from cpsched.files.tables.columns import listed

ID_NAMES = listed(
    "order, order id, order no, order nr, order num, order number, order ref, order reference,"
    "sales order, sales order no, sales order id, sales order number, sales document, sales doc,"
    "sd document, so, so no, so number, reference, document, vbeln, auftrag, auftragsnummer,"
    "auftragsnr, auftragsreferenz, kundenauftrag, verkaufsbeleg, vertriebsbeleg, ordernummer,"
    "orderreferentie, verkooporder, verkoopdocument, commande, n° commande, n° de commande,"
    "numéro de commande, référence commande, référence de commande, référence de la commande,"
    "document de vente, pedido, nº pedido, nº de pedido, número de pedido, número do pedido,"
    "referencia del pedido, referencia de pedido, referencia de la orden, documento de ventas,"
    "ordine, numero ordine, riferimento ordine, documento di vendita, ordem de venda"
)
ID_FALLBACKS = (
    listed(
        "document no, document number, doc no, beleg, belegnummer, belegnr, bestellnummer,"
        "bestellung, bestelling, bestelnummer, orden, demand, delivery no, delivery number"
    ),
    listed("name, number, no, nr, ref, nummer, numéro, referenz, referentie, referencia"),
)

GRADE_NAMES = listed(
    "material, material no, material nr, material number, material code, product, product code,"
    "product id, product no, product number, article, article no, article number, sku, item code,"
    "grade name, matnr, artikel, artikelnummer, artikelnr, artikelcode, materialnummer, produkt,"
    "sorte, materiaal, produit, code article, code produit, producto, artículo, código de artículo,"
    "código del producto, prodotto, articolo, codice articolo, materiale, produto"
)
_ITEM = listed("item, item no, item nr, item number, item id")
GRADE_FALLBACKS = (
    listed("product/internal reference, internal reference, default code, product variant"),
    listed("product name, product template"),
    _ITEM,
    listed(
        "item name, material description, material name, product description, description,"
        "bezeichnung, artikelbezeichnung, materialkurztext, omschrijving, désignation, descripción"
    ),
)
LINE_NAMES = listed(
    "line no, line nr, line number, line id, line item, order line, order item, so item, posnr,"
    "sales document item, sales order item, sales order line, position, pos, positionsnummer, itm,"
    "zeile, zeilennr, regel, regelnummer, orderregel, positie, poste, ligne, n° ligne, posición,"
    "línea, posizione, riga, linha"
)
LINE_FALLBACKS = ((), (), (), (*_ITEM, "id"))
"""`Item` is the line's number only where another column is the product."""

VOLUME_NAMES = listed(
    "quantity, qty, order quantity, order qty, ordered quantity, ordered qty, quantity ordered,"
    "qty ordered, open quantity, open qty, outstanding quantity, remaining quantity, weight,"
    "net weight, tonnes, tons, tonnage, kg, lbs, pounds, litres, liters, m3, product uom qty,"
    "product qty, kwmeng, menge, auftragsmenge, bestellmenge, bestellte menge, offene menge,"
    "gewicht, nettogewicht, tonnen, hoeveelheid, orderhoeveelheid, aantal, quantité, qté,"
    "quantité commandée, poids, poids net, cantidad, cantidad pedida, cantidad de pedido, peso,"
    "peso neto, toneladas, quantità, qtà, quantidade, qtd"
)

FROM_NAMES = listed(
    "earliest, earliest date, earliest pickup, earliest delivery, earliest delivery date,"
    "from date, date from, start, start date, window start, window from, pickup from, load from,"
    "loading from, delivery from, valid from, not before, slot start, slot from, von, ab,"
    "frühestens, datum von, von datum, startdatum, beginn, lieferung von, van, vanaf, datum van,"
    "van datum, begindatum, du, début, date début, date de début, au plus tôt, desde, fecha desde,"
    "fecha inicio, fecha de inicio, inicio, dal, data inizio, data início"
)
TO_NAMES = listed(
    "latest, latest date, latest pickup, latest delivery, latest delivery date, to date, date to,"
    "end, end date, until, window end, window to, pickup to, load to, loading to, delivery to,"
    "valid to, not after, slot end, slot to, bis, spätestens, datum bis, bis datum, enddatum, ende,"
    "lieferung bis, tot, tot en met, t/m, datum tot, tot datum, einddatum, au, fin, date fin,"
    "date de fin, au plus tard, hasta, fecha hasta, fecha fin, fecha de fin, al, data fine, até,"
    "data fim"
)
FROM_TIME_NAMES = listed(
    "from time, time from, start time, earliest time, from hour, uhrzeit von, von uhrzeit,"
    "zeit von, von zeit, startzeit, tijd van, van tijd, begintijd, starttijd, heure début,"
    "heure de début, hora desde, hora inicio, hora de inicio, ora inizio, dalle"
)
TO_TIME_NAMES = listed(
    "to time, time to, end time, latest time, to hour, until time, uhrzeit bis, bis uhrzeit,"
    "zeit bis, bis zeit, endzeit, tijd tot, tot tijd, eindtijd, heure fin, heure de fin,"
    "hora hasta, hora fin, hora de fin, ora fine, alle"
)
SLOT_NAMES = listed(
    "slot, time slot, time window, loading time, pickup time, delivery time, loading slot,"
    "zeitfenster, ladezeit, abholzeit, tijdvak, tijdslot, laadtijd, créneau, plage horaire,"
    "franja horaria, fascia oraria"
)

LOADING_DATE_NAMES = listed(
    "loading date, load date, pickup date, collection date, ship date, shipping date,"
    "shipment date, requested ship date, planned shipment date, scheduled ship date, dispatch date,"
    "goods issue date, planned goods issue date, lddat, wadat, ladedatum, verladedatum, abholdatum,"
    "abholtermin, versanddatum, warenausgangsdatum, laaddatum, afhaaldatum, verzenddatum,"
    "date de chargement, date d'enlèvement, date d'expédition, fecha de carga, fecha de envío,"
    "data di carico, data di spedizione"
)
DUE_NAMES = listed("due, due date, deadline, fällig, fälligkeit, échéance, vencimiento, scadenza")
DELIVERY_DATE_NAMES = listed(
    "delivery date, deliv date, dlv date, confirmed delivery date, commitment date, promised date,"
    "promise date, scheduled date, schedule line date, edatu, lfdat, lieferdatum, liefertermin,"
    "leverdatum, leveringsdatum, afleverdatum, date de livraison, date livraison,"
    "fecha de entrega, fecha entrega, data di consegna, data consegna, data de entrega"
)
REQUESTED_DATE_NAMES = listed(
    "requested delivery date, requested deliv date, req deliv date, req delivery date, req dlv dt,"
    "requested date, request date, required date, required by, need date, expected date,"
    "expected delivery date, planned delivery date, first date, vdatu, wunschlieferdatum,"
    "wunschtermin, wunschdatum, gewenste leverdatum, date de livraison souhaitée, date prévue,"
    "fecha prevista, fecha preferente de entrega"
)
ANY_DATE_NAMES = listed("day, datum, tag, termin, dag, jour, fecha, data, date")
