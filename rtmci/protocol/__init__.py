"""Protocol files, DMTS trials and the runner that steps through them."""
