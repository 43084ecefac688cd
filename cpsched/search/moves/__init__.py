"""Small random changes to a schedule in the making. catalogue.py lists them."""
