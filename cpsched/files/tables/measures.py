"""The units in which quantities are exported, and their spellings."""

from decimal import Decimal

from cpsched.files.tables.grid import fold

TONNES_IN = {
    "t": Decimal(1),
    "kg": Decimal("0.001"),
    "g": Decimal("0.000001"),
    "lb": Decimal("0.00045359237"),
    "short ton": Decimal("0.90718474"),
    "long ton": Decimal("1.0160469088"),
}
CUBIC_METRES_IN = {
    "m3": Decimal(1),
    "l": Decimal("0.001"),
    "hl": Decimal("0.1"),
    "US gallon": Decimal("0.003785411784"),
    "UK gallon": Decimal("0.00454609"),
    "barrel": Decimal("0.158987294928"),
}
COUNTED = "piece"
"""Pieces, drums and pallets, which have no weight that we could know."""

_SPELLINGS = {
    "t": "t to te mt tne ton tons tonne tonnes tonnen metricton metrictons metrictonne "
    "metrictonnes tonelada toneladas tonnellata tonnellate",
    "kg": "kg kgs kgm kilo kilos kilogram kilograms kilogramm kilogramme kilogrammes kilogramo "
    "kilogramos chilogrammi",
    "g": "g grm gram grams gramm",
    "lb": "lb lbs lbr pound pounds libra libras",
    "short ton": "shortton shorttons uston ustons stn",
    "long ton": "longton longtons ukton uktons ltn",
    "m3": "m3 cbm mtq kl cubicmeter cubicmeters cubicmetre cubicmetres kubikmeter kuub metrecube "
    "metrescubes metrocubico metroscubicos",
    "l": "l lt ltr ltrs liter liters litre litres litro litros litri dm3",
    "hl": "hl hlt hectolitre hectolitres hectoliter hektoliter",
    "US gallon": "gal gals gll gallon gallons usgal galus usgallon usgallons gallonus",
    "UK gallon": "gli ukgal galuk impgal ukgallon gallonuk imperialgallon imperialgallons",
    "barrel": "bbl bll",
    COUNTED: "ea each pc pcs pce piece pieces nos st stk stuck stueck stuks unit units pal pallet "
    "pallets drum drums ibc bag bags box boxes",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def unit_named(word: object) -> str | None:
    """The weight or volume that a word spells, if any."""
    unit = _UNITS.get(fold(word))
    return None if unit == COUNTED else unit


def is_unit(word: object) -> bool:
    """Whether a word is a weight, a volume or a count of pieces."""
    return isinstance(word, str) and fold(word) in _UNITS
