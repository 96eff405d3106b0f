"""The BIDS writer."""
